"""The weighted harmonic model of Baggio & Muzy (2026), appendix D."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tailcast.distributions.law import Array
from tailcast_training.studies.replicates import Sample

INPUTS = 12
_VARIANCE = 2.0  # of Y, whatever share of it is noise
# Of cos X and sin X for a standard normal X, from E[cos aX] = exp(−a²/2). They are uncorrelated.
_TERM_VARIANCES = np.array([(1 + np.exp(-2)) / 2 - np.exp(-1), (1 - np.exp(-2)) / 2])


@dataclass(frozen=True)
class Toy:
    """Y = μ(X) + normal noise, whose variance is `ratio` (the paper's ρ²) times that of μ."""

    ratio: float
    seed: int = 0

    @property
    def signal(self) -> float:
        """The standard deviation s of μ."""
        return (_VARIANCE / (1 + self.ratio)) ** 0.5

    @property
    def noise(self) -> float:
        """The standard deviation σ of the noise."""
        return self.signal * self.ratio**0.5

    def threshold(self, p: float) -> float:
        """Return the value that Y passes with probability `p`, if μ is normal (equation 20)."""
        return float(-(_VARIANCE**0.5) * ndtri(p))

    def chance(self, mean: Array, p: float) -> Array:
        """Return the true chance of passing that threshold, given μ (equation 19)."""
        return ndtr((mean - self.threshold(p)) / self.noise)

    def mean(self, inputs: Array) -> Array:
        """Return μ = Σ wₖᶜ (cos Xₖ − e^−½) + wₖˢ sin Xₖ (equation 75)."""
        weights = np.random.default_rng([self.seed, INPUTS]).normal(size=(2, INPUTS))
        weights *= self.signal / np.sqrt(_TERM_VARIANCES @ (weights**2).sum(axis=1))
        return (np.cos(inputs) - np.exp(-0.5)) @ weights[0] + np.sin(inputs) @ weights[1]

    def draw(self, shape: tuple[int, int], random: np.random.Generator) -> Sample:
        """Return independent samples, of `shape` (samples, cases)."""
        inputs = random.normal(size=(*shape, INPUTS))
        return Sample(inputs, self.mean(inputs) + self.noise * random.normal(size=shape))
