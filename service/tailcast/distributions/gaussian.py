"""The normal law."""

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from tailcast.distributions.law import Array, Law


class Gaussian(Law):
    """Parameters are the mean and the standard deviation."""

    family = "gaussian"

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        mean, deviation = self.columns()
        return (np.asarray(x) - mean) / deviation

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        mean, deviation = self.columns()
        return mean + deviation * np.asarray(z)
