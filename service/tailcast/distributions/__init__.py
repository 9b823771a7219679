"""Probability laws behind one protocol, in NumPy and SciPy alone."""

from functools import partial

from numpy.typing import ArrayLike

from tailcast.distributions.adjusted import Moved, Rewetted
from tailcast.distributions.censored import Censored
from tailcast.distributions.gaussian import Gaussian
from tailcast.distributions.highest import Highest
from tailcast.distributions.inverse_gaussian import ZeroInflatedInverseGaussian
from tailcast.distributions.knots import Knots
from tailcast.distributions.law import Law, Wrapper
from tailcast.distributions.lognormal import ZeroInflatedLognormal
from tailcast.distributions.mixture import Mixture
from tailcast.distributions.mrice import MRice
from tailcast.distributions.reporting import exceedance
from tailcast.distributions.shash import Shash
from tailcast.distributions.weibull import ZeroInflatedWeibull
from tailcast.errors import TailcastError

__all__ = ["Law", "exceedance", "restore"]

FAMILIES: dict[str, type[Law]] = {
    law.family: law
    for law in (
        MRice,
        ZeroInflatedLognormal,
        ZeroInflatedInverseGaussian,
        ZeroInflatedWeibull,
        Gaussian,
        Shash,
        Knots,
    )
}
WRAPPERS: dict[str, type[Wrapper]] = {
    law.family: law for law in (Censored, Highest, Mixture, Moved, Rewetted)
}


def restore(tag: str, parameters: ArrayLike) -> Law:
    """Rebuild laws from their `tag` and one row of `parameters` each, as they are stored."""
    outer, _, inner = tag.partition(":")
    if outer not in (WRAPPERS if inner else FAMILIES):
        raise TailcastError(f"there is no law {outer!r}; it may need a newer Tailcast")
    if inner:
        return WRAPPERS[outer](parameters, partial(restore, inner))
    return FAMILIES[tag](parameters)
