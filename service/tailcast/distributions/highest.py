"""A law held at or above others, level by level."""

from collections.abc import Sequence
from functools import cached_property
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
        members, owners, starts = self._members
        return np.minimum.reduceat(members.to_normal(_for_each(x, owners)), starts)

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        members, owners, starts = self._members
        return np.maximum.reduceat(members.from_normal(_for_each(z, owners)), starts)

    @override
    def _inner_parameters(self) -> Array:
        return self.parameters[:, 1 : 1 + int(self.parameters[0, 0])]

    @cached_property
    def _members(self) -> tuple[Law, NDArray, NDArray]:
        """Every member in one batch, the row that each belongs to, and where each row's start."""
        members = self.parameters[:, 1:].reshape(len(self), -1, self.inner.parameters.shape[1])
        present = ~np.isnan(members[..., 0])
        owners, slots = np.nonzero(present)
        return self.inner.like(members[present]), owners, np.flatnonzero(slots == 0)


def _for_each(values: ArrayLike, owners: NDArray) -> NDArray:
    values = np.asarray(values)
    return values[owners] if values.ndim == 2 and len(values) > 1 else values
