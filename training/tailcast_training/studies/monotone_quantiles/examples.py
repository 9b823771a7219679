"""The simulated data of Cannon (2018), equations 14 to 18."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from tailcast.distributions.law import Array
from tailcast_training.studies.replicates import Sample

NOISES = {"normal": stats.norm(0, 0.25), "t(3)": stats.t(3), "chi2(3)": stats.chi2(3)}


@dataclass(frozen=True)
class Example:
    """y = centre(x) + spread(x) ε, and the number of hidden units that the paper gives it."""

    law: stats.rv_continuous  # of each input
    inputs: int
    units: int
    centre: Callable[..., Array]
    spread: Callable[..., Array | float]

    def response(self, x: Array, noise: Array) -> Array:
        """Return y for inputs along the last axis. A quantile of ε gives that quantile of y."""
        columns = np.moveaxis(x, -1, 0)
        return self.centre(*columns) + self.spread(*columns) * noise

    def draw(
        self, noise: stats.rv_continuous, shape: tuple[int, int], random: np.random.Generator
    ) -> Sample:
        """Return independent samples, of `shape` (simulations, cases)."""
        x = self.law.rvs((*shape, self.inputs), random_state=random)
        return Sample(x, self.response(x, noise.rvs(shape, random_state=random)))


def _wave(x: Array) -> Array:
    return 0.5 + 2 * x + np.sin(2 * np.pi * x - 0.5)


def _bump(x1: Array, x2: Array) -> Array:
    return np.sin(2 * x1) + 2 * np.exp(-16 * x2**2)


def _humps(x: Array) -> Array:
    return (1 - x + 2 * x**2) * np.exp(-0.5 * x**2)


def _ridge(x1: Array, x2: Array) -> Array:
    """The last centre is printed as (0.7, 0.7), with which five units fit worse than in table 1."""

    def bowl(a: float, b: float) -> Array:
        return np.exp(8 * ((x1 - a) ** 2 + (x2 - b) ** 2))

    return 40 * bowl(0.5, 0.5) / (bowl(0.2, 0.7) + bowl(0.7, 0.2))


CROSSING_EXAMPLES = {
    "constant spread": Example(stats.uniform(), 1, 4, _wave, lambda x: 1),
    "varying spread": Example(stats.uniform(), 1, 4, lambda x: 3 * x, _wave),
}
TABLE_EXAMPLES = {
    1: Example(stats.norm(), 2, 4, _bump, lambda x1, x2: 0.5),
    2: Example(stats.uniform(-4, 8), 1, 5, _humps, lambda x: (1 + 0.2 * x) / 5),
    3: Example(stats.uniform(), 2, 5, _ridge, lambda x1, x2: 1),
}
