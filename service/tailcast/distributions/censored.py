"""A law on the whole line, made fit for what cannot be negative."""

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from tailcast.distributions.law import Array, Wrapper


class Censored(Wrapper):
    """max(0, Y), with the parameters of Y."""

    family = "censored"

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        return np.where(np.less(np.asarray(x), 0), -np.inf, self.inner.to_normal(x))

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        return np.maximum(self.inner.from_normal(z), 0)

    @override
    def _inner_parameters(self) -> Array:
        return self.parameters
