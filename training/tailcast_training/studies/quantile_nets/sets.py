"""The three synthetic sets of Brettin & Zanna (section 2.2.1), with their true quantiles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from tailcast.distributions.law import Array
from tailcast_training.studies.quantiles import LEVELS

_WELLS = ((-0.5, -0.5), (1, -1), (1, 0.5))
_REACH = 2.5  # at this distance from either axis the density is below 1e-25


class SyntheticSet(NamedTuple):
    """How to draw n pairs (x, y), and the true quantiles of y, as (case, level), given x."""

    draw: Callable[[int, np.random.Generator], tuple[Array, Array]]
    quantiles: Callable[[Array], Array]
    standardise: bool = True


def _draw_gumbel(n: int, random: np.random.Generator) -> tuple[Array, Array]:
    x = random.normal(size=n)
    return x, x**2 + random.gumbel(size=n)


def _gumbel_quantiles(x: Array) -> Array:
    return x[:, None] ** 2 + stats.gumbel_r.ppf(LEVELS)


def _draw_beta(n: int, random: np.random.Generator) -> tuple[Array, Array]:
    x = random.random(n)
    return x, random.beta(x + 0.2, 1.2 - x)


def _beta_quantiles(x: Array) -> Array:
    return stats.beta.ppf(LEVELS, x[:, None] + 0.2, 1.2 - x[:, None])


def _density(x: Array, y: Array) -> Array:
    """Return exp(−V), the unscaled stationary density of equations 19 and 20. It is at most 1."""
    return np.exp(-np.prod([(x - a) ** 2 + (y - b) ** 2 for a, b in _WELLS], axis=0))


def _draw_wells(n: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Draw from that density by rejection, where the paper integrates a long trajectory."""
    kept = np.empty((2, 0))
    while kept.shape[1] < n:
        points = random.uniform(-_REACH, _REACH, (2, 4 * n))
        kept = np.c_[kept, points[:, random.random(4 * n) < _density(*points)]]
    return kept[0, :n], kept[1, :n]


def _wells_quantiles(x: Array) -> Array:
    y = np.linspace(-_REACH, _REACH, 1001)
    masses = cumulative_trapezoid(_density(x[:, None], y), y, initial=0)
    return np.array([np.interp(LEVELS, mass / mass[-1], y) for mass in masses])


SETS = {
    1: SyntheticSet(_draw_gumbel, _gumbel_quantiles),
    2: SyntheticSet(_draw_beta, _beta_quantiles, standardise=False),
    3: SyntheticSet(_draw_wells, _wells_quantiles),
}
