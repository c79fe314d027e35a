"""Random formulas, and an evaluator of `tree` in mpmath that shares no code with the package."""

import operator

import mpmath
from hypothesis import strategies as st

mp = mpmath.mp.clone()
mp.dps = 60

_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}


def evaluate(tree, x):
    if not isinstance(tree, list | tuple):
        return mp.mpf(x) if tree == "x" else +mp.pi if tree == "pi" else mp.mpf(repr(tree))
    op, *args = tree
    if op == "ifelse":
        return evaluate(args[1] if evaluate(args[0], x) else args[2], x)
    return (_OPERATIONS.get(op) or getattr(mp, op))(*(evaluate(arg, x) for arg in args))


_CONSTANTS = st.sampled_from(["1", "2", "3", "0.5", "0.3", "1.7", "(1/3)", "pi", "(-1)", "0"])
_LEAVES = st.one_of(
    st.just("x"),
    st.builds("({}*x - {})".format, st.sampled_from(["1", "2", "5", "pi", "-3"]), _CONSTANTS),
    st.builds("sin({}*x + {})".format, st.sampled_from(["1", "3", "7"]), _CONSTANTS),
    _CONSTANTS,
)
_DEFINED = [
    "({0} + {1})",
    "({0} - {1})",
    "({0}*{1})",
    "(-{0})",
    "sin({0})",
    "cos({0})",
    "exp(sin({0}))",
    "abs({0})",
    "min({0}, {1})",
    "max({0}, {1})",
    "({0}^2)",
    "({0}^3)",
    "({0}/(1 + {1}^2))",
    "log(1.5 + cos({0}))",
    "sqrt(1 + {0}^2)",
    "(abs({0})^1.5)",
    "({0} + ifelse(x <= {2}, (x - {2})*{1}, sin(x - {2})))",
]
_RISKY = [
    "({0}/{1})",
    "log({0})",
    "sqrt({0})",
    "({0}^0.5)",
    "({0}^(-2))",
    "({0}^2.5)",
    "((2 + sin({0}))^sin({1}))",
    "ifelse(x < {2}, {0}, {1})",
    "ifelse(x >= {2}, {0}, {1})",
    "ifelse(x > {2}, {0}, {1})",
]


def formulas(risky=False, leaves=8):
    """A strategy for formulas that are defined and Lipschitz everywhere, unless `risky` is set."""
    templates = st.sampled_from(_DEFINED + _RISKY * risky)
    return st.recursive(
        _LEAVES,
        lambda sub: st.builds(str.format, templates, sub, sub, _CONSTANTS),
        max_leaves=leaves,
    )


_SMOOTH = st.sampled_from(["1", "x", "cos(3*x)", "(x - 2)", "exp(x)", "(2 + sin(x))", "x^2"])
# Each is zero somewhere, at a point with or without a closed form.
_ZEROS = st.sampled_from(
    ["x", "(x - 0.3)", "(x^2 - 2)", "sin(2*x)", "(cos(x) - x)", "(exp(x) - 2)", "(x^3 - 2)"]
)
_POWERS = st.sampled_from(["0.5", "(1/3)", "0.75", "1.25", "(2/3)"])
_ROOTS = [
    "{0}*sqrt(abs({0}))",
    "{0}*sin(abs({0})^{1})",
    "sqrt({0}^2)",
    "({0}^2)^{1}",
    "cos(abs({0})^{1})",
    "sqrt({0}^2 + {0}^4)",
    "(exp(sqrt(abs({0}))) - sqrt(abs({0})))",
    "abs({0})^{1}*log(1 + {0}^2)",
    "{0}^3*sqrt({0}^2)",
    "min(sqrt(abs({0})), abs({0}))",
    "max(0, {0})^{1}*{0}",
    "max(0, {0})",
    "(sqrt({0}^2) - {0})",
]


def with_roots_of_zero():
    """A strategy for formulas with a root whose argument reaches zero. Some are not Lipschitz."""
    part = st.builds(str.format, st.sampled_from(_ROOTS), _ZEROS, _POWERS)
    shapes = st.sampled_from(["{0}", "{0}*{1}", "{0} + {1}", "{0} - {2}", "sin({0}) + {1}*{2}"])
    return st.builds(str.format, shapes, part, _SMOOTH, part)


# Two spellings of one function, whose difference the algebra should find to be zero.
_IDENTITIES = [
    ("exp(2*{0})", "exp({0})^2"),
    ("sin(2*{0})", "2*sin({0})*cos({0})"),
    ("cos(3*{0} + 1)", "cos(3*{0})*cos(1) - sin(3*{0})*sin(1)"),
    ("log(8*exp({0}))", "3*log(2) + {0}"),
    ("(4 + 4*{0}^2)^1.5", "8*(1 + {0}^2)*sqrt(1 + {0}^2)"),
    ("4^{0}", "2^{0}*2^{0}"),
    ("1/(1 + exp(-{0}))", "exp({0})/(1 + exp({0}))"),
    ("{0}*27^(2/3)", "9*{0}"),
]
_NUDGES = st.sampled_from(["0", "0", "1e-30", "(-1e-30)"])


@st.composite
def touching_constraints(draw):
    """Constraints whose roots coincide or touch, or miss that by 1e-30."""
    inner, nudge = draw(st.sampled_from(["x", "(x/2)", "(2*x - 1)"])), draw(_NUDGES)
    one, other = (text.format(inner) for text in draw(st.sampled_from(_IDENTITIES)))
    level = draw(st.sampled_from(["0.5", "0.9", "3", "10"]))
    a, b = draw(st.integers(1, 5)), draw(st.integers(-5, 5))
    zero = draw(_ZEROS)
    return draw(
        st.sampled_from(
            [
                [f"{one} - {level}", f"{level} - ({other}) + {nudge}"],
                [f"{one} - ({other}) + {nudge}"],
                [f"{a}*sin({inner}) + {b}*cos({inner}) + sqrt({a * a + b * b}) + {nudge}"],
                [f"({zero} + 1)^2 - 2*{zero} - 1 + {nudge}"],
                [zero, f"1 - ({zero} + 1)^3 + {nudge}"],
            ]
        )
    )


def partial_functions():
    """A constraint, and an objective that may be defined only where that holds."""
    shapes = st.sampled_from(
        ["log({0}) + {1}", "{1}/{0}", "sqrt({0})*{1}", "ifelse(x < 0.3, {1}, {0})"]
    )
    return st.builds(
        lambda shape, zero, other, sides: (shape.format(zero, other), sides.format(zero)),
        shapes,
        _ZEROS,
        _SMOOTH,
        st.sampled_from(["0.2 - {0}", "0.04 - {0}^2", "-{0}"]),
    )
