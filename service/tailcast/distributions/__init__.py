"""Probability laws behind one protocol, in NumPy and SciPy alone."""

from numpy.typing import ArrayLike

from tailcast.distributions.law import Law
from tailcast.distributions.lognormal import ZeroInflatedLognormal
from tailcast.distributions.mrice import MRice

FAMILIES: dict[str, type[Law]] = {law.family: law for law in (MRice, ZeroInflatedLognormal)}


def restore(tag: str, parameters: ArrayLike) -> Law:
    """Rebuild a law from its `tag` and `parameters`, as they are stored."""
    return FAMILIES[tag](parameters)
