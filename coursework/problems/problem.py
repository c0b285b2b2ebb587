"""What a problem is, how a seed chooses its numbers, and how they are printed."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

Numbers = dict[str, Any]
Vector = np.ndarray
MOST_DIGITS = 4  # significant digits of a decimal that counts as friendly to hand calculation
LARGEST_DENOMINATOR = 100  # and the same for a fraction


class Rounded(float):
    """An answer that needs a calculator, such as a logarithm. Every other answer is exact."""


def decibels(power_ratio: float) -> Rounded:
    return Rounded(10 * math.log10(power_ratio))


@dataclass(frozen=True)
class Problem:
    """The choices are few, so that the tests can try every paper that any seed can give."""

    solve: Callable[..., Numbers]
    choices: dict[str, Sequence[Any]]

    @property
    def name(self) -> str:
        return self.solve.__name__

    def draw(self, seed: str) -> Numbers:
        """The given numbers. A hash, unlike a random generator, is the same in every version."""
        given = {}
        for key, options in self.choices.items():
            digest = hashlib.sha256(f"{seed}/problems/{self.name}/{key}".encode()).digest()
            given[key] = options[int.from_bytes(digest) % len(options)]
        return given

    def answers(self, given: Numbers) -> Numbers:
        return self.solve(**as_arrays(given))


def problem(**choices: Sequence[Any]) -> Callable[[Callable[..., Numbers]], Problem]:
    """Make a problem of the function that solves it, given the choices for each argument."""
    return lambda solve: Problem(solve, choices)


def as_arrays(given: Numbers) -> Numbers:
    return {k: np.array(v, float) if isinstance(v, tuple) else v for k, v in given.items()}


def printed(value: Any) -> str:
    """A number, a vector or a matrix in Typst's mathematics."""
    if np.ndim(value) == 2:
        return "mat({})".format("; ".join(", ".join(map(printed, row)) for row in value))
    if np.ndim(value) == 1:
        return "[{}]".format(", thin ".join(map(printed, value)))
    if isinstance(value, complex):
        return _complex(value)
    if isinstance(value, Rounded):
        return f"{value:#.3g}".rstrip(".")
    value = round(float(value), 12) + 0.0  # without a minus sign on zero
    decimal = np.format_float_positional(value, MOST_DIGITS, fractional=False, trim="-")
    if math.isclose(float(decimal), value):
        return decimal
    fraction = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
    if math.isclose(fraction, value):
        return rf"{fraction.numerator}\/{fraction.denominator}"
    raise ValueError(f"{value} is neither a short decimal nor a simple fraction")


def _complex(value: complex) -> str:
    real, size = printed(value.real), printed(abs(value.imag))
    if size == "0":
        return real
    factor = "" if size == "1" else f"({size})" if "/" in size else size
    imaginary = f"{factor}upright(j)"
    if real == "0":
        return f"-{imaginary}" if value.imag < 0 else imaginary
    return f"{real} {'-' if value.imag < 0 else '+'} {imaginary}"
