"""A definition's named constants."""

import pytest

import lipbench
from lipbench.loader.expression import spellings


def with_parameters(parameters):
    return {"id": "p", "parameters": parameters, "interval": [0, "end"], "objective": "width*x"}


def test_parameters_come_in_any_order():
    parameters = {"a": "sum(k, k, 1, 2)", "end": "2*width", "k": 5, "width": "a + 0*k"}
    assert lipbench.certify(with_parameters(parameters)).interval == (0, 6)


@pytest.mark.parametrize(
    ("parameters", "fault"),
    [
        ({"end": "2*width", "width": "3 +"}, "'width': .*expected a number"),
        ({"end": "2*width", "width": "depth"}, "'width': .*unknown name 'depth'"),
        ({"end": "2*width", "width": "end"}, "depends on itself: '.*' uses '.*' uses"),
        ({"end": 2, "width": 1, "sin": 3}, "'sin' already has a meaning"),
    ],
)
def test_one_bad_parameter_is_one_error(parameters, fault):
    with pytest.raises(lipbench.LipbenchError, match=fault) as caught:
        lipbench.certify(
            with_parameters(parameters) | {"constraints": ["x <= end"], "claims": {"x": "end"}}
        )
    assert str(caught.value).count("definition, ") == 1


def test_reading_parameters_is_linear(monkeypatch):
    parsed, parse = [], spellings.parse
    monkeypatch.setattr(spellings, "parse", lambda text: parsed.append(text) or parse(text))
    many = {f"p{k}": f"width + {k}" for k in range(300)}
    lipbench.certify(with_parameters(many | {"end": "p2", "width": 1}))
    assert len(parsed) < 4 * len(many)
