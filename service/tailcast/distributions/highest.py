"""A law held at or above others, level by level."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import override

from tailcast.distributions.law import Array, Law, Wrapper


class Highest(Wrapper):
    """The highest quantile of several laws at each level, and so the lowest of their CDFs.

    Parameters are the number that one member has, then each member's in turn, padded with NaN.
    """

    family = "highest"

    @classmethod
    def above(cls, law: Law, floors: Sequence[Law], binding: NDArray[np.bool_]) -> Self:
        """Hold `law` up by those of its `floors` that `binding`, of shape (n, floors), marks."""
        width = law.parameters.shape[1]
        members = np.full((len(law), 1 + binding.sum(axis=1).max(initial=0), width), np.nan)
        members[:, 0] = law.parameters
        slots = binding.cumsum(axis=1)
        for floor, rows, slot in zip(floors, binding.T, slots.T, strict=True):
            members[rows, slot[rows]] = floor.parameters[rows]
        return cls(np.c_[np.full(len(law), width), members.reshape(len(law), -1)], law.like)

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        z = self.inner.to_normal(x)
        for rows, floor in self._floors():
            z[rows] = np.minimum(z[rows], floor.to_normal(np.broadcast_to(x, z.shape)[rows]))
        return z

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        x = self.inner.from_normal(z)
        for rows, floor in self._floors():
            x[rows] = np.maximum(x[rows], floor.from_normal(np.broadcast_to(z, x.shape)[rows]))
        return x

    @override
    def _inner_parameters(self) -> Array:
        return self.parameters[:, 1 : 1 + int(self.parameters[0, 0])]

    def _floors(self) -> Iterator[tuple[NDArray[np.bool_], Law]]:
        members = self.parameters[:, 1:].reshape(len(self), -1, self.inner.parameters.shape[1])
        for parameters in members.swapaxes(0, 1)[1:]:
            rows = ~np.isnan(parameters[:, 0])
            if rows.any():
                yield rows, self.inner.like(parameters[rows])
