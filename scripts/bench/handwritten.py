"""The 66 functions as a person would write them from the paper, with `math` and with NumPy.

They are the benchmark's yardstick, and in tests a second transcription that shares no code with
the package. Each list holds f, then g1, g2 and g3.
"""

from collections.abc import Callable
from math import cos, exp, log, pi, sin
from types import FunctionType
from typing import Any

import numpy as np


def d04_f(x: float) -> float:
    t = pi / 2 * x + 1 / 10
    return 4 * sin(pi / 4 * x + 1 / 20) * (sin(t) ** 3 + cos(t) ** 3) ** 2 + 1


def d04_g2(x: float) -> float:
    return 6 / 25 - 2 * (
        cos(2.5 * x + 1) + cos(3.75 * x + 2) + cos(5 * x + 3) + cos(6.25 * x + 4) + cos(7.5 * x + 5)
    )


def d05_f(x: float) -> float:
    t = 0.423531 * x + 3.13531
    return sin(t) + sin(10 / 3 * t) + log(t) + 0.36634 - 0.355766 * x


def d05_g2(x: float) -> float:
    p = -(x**6) / 6 + 52 / 25 * x**5 - 39 / 80 * x**4 - 7.1 * x**3 + 79 / 20 * x**2 + x - 0.1
    return 1.7 - 2 / 29763.233 * p


def d08_g2(x: float) -> float:
    t = x + 0.5
    return 0.3 - (cos(10 * t) + cos(15 * t) + cos(20 * t) + cos(25 * t) + cos(30 * t))


def d09_f(x: float) -> float:
    return (
        sin(2 * x - 1) + sin(3 * x - 1) + sin(4 * x - 1) + sin(5 * x - 1) + sin(6 * x - 1)
    ) / 5 + 2


def d10_f(x: float) -> float:
    t = 4 / pi * (x - 0.3) - 4
    return -(t**6) / 500 + 3 / 100 * t**4 - 27 / 500 * t**2 + 1.5


def d10_g2(x: float) -> float:
    t = 2 / pi * x - 0.5
    return -(t**2) * (-(t**2) + 5 * t - 6) / (t**2 + 1) - 0.5


def n01_f(x: float) -> float:
    square = x**2
    return abs((square - 10 * x + 11) / (2 * (square + 1))) + abs(
        (3 * square + 4 * x + 1) / (square + 1)
    )


def n01_g1(x: float) -> float:
    t = 7 / 554 * (69 * x + 347)
    return abs(sin(t) + cos(t)) + cos(3 * t)


def n04_f(x: float) -> float:
    t = 4 * x - 10
    return 2 * cos(t) * abs(t * sin(t)) + 12


SCALAR: dict[str, list[Callable[[Any], Any]]] = {
    "D01": [
        lambda x: -13 / 6 * x + sin(13 / 4 * (2 * x + 5)) - 53 / 12,
        lambda x: exp(-sin(3 * x)) - (x - 0.5) ** 2 / 10 - 1,
    ],
    "D02": [
        lambda x: (11 * x**2 - 10 * x + 21) / (2 * (x**2 + 1)),
        lambda x: 0.05 - exp(-0.4 * (x + 5)) * sin(0.8 * pi * (x + 5)),
    ],
    "D03": [
        lambda x: -(cos(x) + cos(2 * x) + cos(3 * x) + cos(4 * x) + cos(5 * x)),
        lambda x: 1.5 * (cos(0.35 * (x + 10)) - sin(1.75 * (x + 10)) + 0.5),
    ],
    "D04": [d04_f, lambda x: 0.18 - 4.5 * exp(0.1 - x) * sin(2 * pi * (x - 0.1)), d04_g2],
    "D05": [d05_f, lambda x: -14 / 125 * (3 * x - 8) * sin(252 / 125 * (x + 1.5)) - 0.5, d05_g2],
    "D06": [
        lambda x: -7 / 40 * (3 * x + 4) * sin(63 / 20 * (x + 4)),
        lambda x: 0.08 * (x + 4) - sin(2.4 * (x + 4)),
        lambda x: 40 * cos(4 * x) * (x - sin(x)) * exp(-(x**2) / 2),
    ],
    "D07": [
        lambda x: exp(-cos(4 * x - 3)) + (4 * x - 5.5) ** 2 / 250 - 1,
        lambda x: cos(1.4 * (x + 3)) - sin(7 * (x + 3)) + 0.3,
        lambda x: sin(x) ** 3 * exp(-sin(3 * x)) + 0.5,
    ],
    "D08": [
        lambda x: cos(1.75 * x + 241 / 40) - sin(8.75 * x + 241 / 8) - 5,
        lambda x: (-1.05 * x - 13 / 8) * sin(6.3 * x + 63 / 4) + 0.2,
        d08_g2,
        lambda x: exp(-sin(4 * x)) - (x - 0.5) ** 2 / 10 - 1,
    ],
    "D09": [
        d09_f,
        lambda x: exp(-cos(0.6 * (x - 2.5))) + (0.12 * x - 0.8) ** 2 / 10 - 1,
        lambda x: (sin(x + 1) ** 3 + cos(x + 1) ** 3) * exp(-(x + 1) / 10),
        lambda x: (x - 4) * (x - 6.4) * (x - 9) * (x - 11) * exp(-0.1 * (x - 6.5) ** 2) / 40,
    ],
    "D10": [
        d10_f,
        lambda x: sin(x) ** 3 + cos(2 * x) ** 3 - 0.3,
        d10_g2,
        lambda x: 2 * exp(-2 / pi * x) * sin(4 * x),
    ],
    "D11": [
        lambda x: -exp(-(x + 2.5)) * sin(2 * pi * (x + 2.5)) - 3,
        lambda x: exp(-sin(3 * x)) - (x - 0.5) ** 2 / 10 - 1,
        lambda x: 0.5 - 10 * exp(-10 * (x + 0.6) ** 2) * sin(x + 0.6),
    ],
    "N01": [n01_f, n01_g1],
    "N02": [
        lambda x: max(sin(2 * x), cos(x)) + 0.3,
        lambda x: abs(sin(2 * x) ** 3 + cos(x) ** 3) - 0.4,
    ],
    "N03": [
        lambda x: x - 4 if x <= 3 else 8 / 9 * x**2 - 8 * x + 15 if x <= 6 else 5 - x,
        lambda x: 1.5 - cos(6 * (x - 5)) * abs(2 * (x - 5) * sin(2 * (x - 5))),
    ],
    "N04": [
        n04_f,
        lambda x: (
            x**2 - 0.3 if x <= 1 else 5 * sin(2 * pi * x) + 0.7 if x <= 3 else x**2 - 8 * x + 15.7
        ),
        lambda x: (
            1 - 7 * x if x <= 1 else -5.12 * x**2 + 23.04 * x - 23.92 if x <= 3.5 else 12 * (x - 4)
        ),
    ],
    "N05": [
        lambda x: (abs(x - 1.5) - abs(sin(10 * x)) + 3) / 4,
        lambda x: exp(-abs(sin(2.5 * sin(2.2 * x)))) - 0.5 + x**2 / 100,
        lambda x: 0.32 - exp(-x) * abs(sin(3 * pi * x)),
    ],
    "N06": [
        lambda x: (
            (100 / (9 * pi**2) * x**2 + 0.5) / 3
            if x <= 0.3 * pi
            else 5 / 3 * sin(20 / 3 * x) + 0.5
            if x <= 0.9 * pi
            else (100 / (9 * pi**2) * x**2 - 80 / (3 * pi) * x + 16.5) / 3
        ),
        lambda x: 0.7 - abs(sin(3 * x) ** 3 + cos(x) ** 3),
        lambda x: abs(cos(2 * (x - pi))) - abs((x - pi) ** 3 / 100) - 0.5,
    ],
    "N07": [
        lambda x: 4 - 4 / 3 * (x - 3.1) ** 2 * sin((x + 1.8) / 4) * (abs(sin(3 * x + 5.4)) - 0.3),
        lambda x: (
            2 - 137 / 16 * x
            if x <= 1
            else (1.5 - x) * (x - 2.5) * (x - 3.5) * (x - 4.5)
            if x <= 5
            else 137 / 16 * x - 395 / 8
        ),
        lambda x: 1 - abs(sin(2 * (x - 0.3))) * exp(sin((x - 0.3) / 3)),
    ],
    "N08": [
        lambda x: 8 - cos(3 * x) * abs(x * sin(x)),
        lambda x: (
            4.5 - 8 * x
            if x <= 1.5
            else 10 * sin(4 * (x - 1.5)) - 7.5
            if x <= 6
            else 7 * x - 49.5 + 10 * sin(18)
        ),
        lambda x: 2 - 4 * abs(sin(1.5 * x)),
        lambda x: 1 - 5 * abs(sin((x - 0.5) / 2)),
    ],
    "N09": [
        lambda x: 3 - 2 * exp(-0.5 * (4.4 - x)) * abs(sin(pi * (4.4 - x))),
        lambda x: 0.8 - (abs(sin(4.8 - x)) + 0.24 - x / 20),
        lambda x: 6 * (x - 0.5) ** 2 - 0.5 if x <= 0.5 else (x - 2.5) / 4,
        lambda x: 3 * (exp(-abs(sin(2.5 * sin(2.2 * x)))) + x**2 / 100 - 0.5),
    ],
    "N10": [
        lambda x: 3.56 - 4 * x**2 if x <= 0.8 else sin(5 * x - 4) + x + 0.2,
        lambda x: exp(-x / 20) * abs(sin(x) ** 3 + cos(x) ** 3) - 0.75,
        lambda x: -max((3.7 - x) * (x - 2), cos(x)),
        lambda x: max((x - 0.75) * (x - 4.2), (2.2 - x) * (x - 3)),
    ],
    "N11": [
        lambda x: (
            (4 - 2.5 * x) / 2
            if x <= 1.2
            else (-50 / 9 * x**2 + 20 * x - 15) / 2
            if x <= 2.4
            else 2.5 * (x / 2 - 1)
        ),
        lambda x: exp(-abs(cos(2.6 * sin(2.4 * (x + 0.2))))) - 0.45 + (x + 0.2) ** 2 / 36,
        lambda x: 0.7 - exp(0.2 - x) * abs(cos(2 * pi * (x - 0.2))),
    ],
}

# For arrays, the same code runs with NumPy's functions. Only the conditions have to be rewritten.
_NUMPY = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "log": np.log, "max": np.maximum, "pi": pi}
where = np.where
_PIECEWISE: dict[tuple[str, int], Callable[[Any], Any]] = {
    ("N03", 0): lambda x: where(x <= 3, x - 4, where(x <= 6, 8 / 9 * x**2 - 8 * x + 15, 5 - x)),
    ("N04", 1): lambda x: where(
        x <= 1, x**2 - 0.3, where(x <= 3, 5 * np.sin(2 * pi * x) + 0.7, x**2 - 8 * x + 15.7)
    ),
    ("N04", 2): lambda x: where(
        x <= 1, 1 - 7 * x, where(x <= 3.5, -5.12 * x**2 + 23.04 * x - 23.92, 12 * (x - 4))
    ),
    ("N06", 0): lambda x: where(
        x <= 0.3 * pi,
        (100 / (9 * pi**2) * x**2 + 0.5) / 3,
        where(
            x <= 0.9 * pi,
            5 / 3 * np.sin(20 / 3 * x) + 0.5,
            (100 / (9 * pi**2) * x**2 - 80 / (3 * pi) * x + 16.5) / 3,
        ),
    ),
    ("N07", 1): lambda x: where(
        x <= 1,
        2 - 137 / 16 * x,
        where(x <= 5, (1.5 - x) * (x - 2.5) * (x - 3.5) * (x - 4.5), 137 / 16 * x - 395 / 8),
    ),
    ("N08", 1): lambda x: where(
        x <= 1.5,
        4.5 - 8 * x,
        where(x <= 6, 10 * np.sin(4 * (x - 1.5)) - 7.5, 7 * x - 49.5 + 10 * sin(18)),
    ),
    ("N09", 2): lambda x: where(x <= 0.5, 6 * (x - 0.5) ** 2 - 0.5, (x - 2.5) / 4),
    ("N10", 0): lambda x: where(x <= 0.8, 3.56 - 4 * x**2, np.sin(5 * x - 4) + x + 0.2),
    ("N11", 0): lambda x: where(
        x <= 1.2,
        (4 - 2.5 * x) / 2,
        where(x <= 2.4, (-50 / 9 * x**2 + 20 * x - 15) / 2, 2.5 * (x / 2 - 1)),
    ),
}
ARRAY = {
    id: [_PIECEWISE.get((id, k)) or FunctionType(f.__code__, _NUMPY) for k, f in enumerate(own)]
    for id, own in SCALAR.items()
}
