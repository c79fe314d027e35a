"""Seeding the random generators that a solver may draw from, besides `task.rng`."""

import inspect
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import BuiltinMethodType, MethodType
from typing import Any

import numpy as np

from lipbench.experiment.harness.task import rng_seed

_METHODS = (MethodType, BuiltinMethodType)


def _variables_of_its_module(solver: Any) -> dict[str, Any]:
    while isinstance(solver, partial):
        solver = solver.func
    function = inspect.unwrap(solver)
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    variables: dict[str, Any] = getattr(function, "__globals__", vars(module) if module else {})
    return variables


def _generators(solver: Any) -> dict[str, Any]:
    """The generators that are variables of the solver's module, or whose methods are, by name."""
    kinds = random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator
    shared = (getattr(draw, "__self__", None) for draw in (random.random, np.random.random))
    seen, generators = set(map(id, shared)), {}
    # `issubclass` is used, since `isinstance` would make a lazy proxy load its object.
    for name, value in sorted(_variables_of_its_module(solver).items(), key=lambda item: item[0]):
        owner = value.__self__ if type(value) in _METHODS else value
        has_a_state = issubclass(type(owner), kinds) and type(owner) is not random.SystemRandom
        if has_a_state and id(owner) not in seen:
            seen.add(id(owner))
            generators[name] = owner
    return generators


def _seed(generator: Any, seed: int, restoring: ExitStack) -> None:
    if generator is random or isinstance(generator, random.Random):
        restoring.callback(generator.setstate, generator.getstate())
        generator.seed(seed)
    elif generator is np.random or isinstance(generator, np.random.RandomState):
        restoring.callback(generator.set_state, state := generator.get_state(legacy=False))
        bits = getattr(np.random, state["bit_generator"])
        if bits is np.random.MT19937:
            generator.seed(seed)
        else:
            generator.set_state(np.random.RandomState(bits(seed)).get_state(legacy=False))
    else:
        bits = getattr(generator, "bit_generator", generator)
        restoring.callback(setattr, bits, "state", bits.state)
        bits.state = type(bits)(seed).state


@contextmanager
def seeded(solver: Any, seed: int, problem_id: str) -> Iterator[None]:
    """A context in which the generators depend only on the run's seed and its problem.

    They are `random`, `np.random` and those of the solver's module. Their states are put back at
    the end.
    """
    with ExitStack() as restoring:
        for shared in (random, np.random):
            _seed(shared, rng_seed(seed, problem_id), restoring)
        for name, generator in _generators(solver).items():
            _seed(generator, rng_seed(seed, f"{problem_id} {name}"), restoring)
        yield
