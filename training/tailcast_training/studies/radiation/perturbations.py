"""The paper's five ways out of the training distribution (its section 2.4 and table S1)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tailcast.distributions.law import Array
from tailcast_training.studies.radiation.columns import FREEZING, Columns

_HOTTEST = FREEZING + 60
_MOST_VAPOUR = 0.04
_COLDEST_LIQUID = FREEZING - 40
_CLOUD_DEPTH, _OVERSHOOT = 5.0, 2.0  # km
_OZONE_CENTRES, _MOST_OZONE_DEPTH = (20.0, 50.0), 60.0  # km


@dataclass(frozen=True)
class Strength:
    """How far a perturbation may go. Each size is drawn evenly up to its limit."""

    depth: float  # km, of the warm layer and of the moist one
    warming: float  # K
    humidity: float  # relative, at the surface
    clouds: int
    water: float  # g/m³
    least_ozone_depth: float  # km
    ozone: float  # mg/kg
    noise: float  # g/m³ in a cloud, and mg/kg in the ozone layer


LIGHT = Strength(1.25, 2, 0.625, 2, 2, 40, 20, 0.25)
MODERATE = Strength(2.5, 4, 0.75, 3, 2.5, 25, 25, 0.5)
HEAVY = Strength(5, 8, 1, 5, 5, 0.1, 50, 1)


def perturbed(columns: Columns, strength: Strength, random: Generator) -> Columns:
    """Change each of five properties in half of the columns, and at least one in every column."""
    changes = {
        "temperature": _warm,
        "vapour": _moist,
        "liquid": _liquid,
        "ice": _ice,
        "ozone": _ozone,
    }
    chosen = random.random((len(columns), len(changes))) < 0.5
    spared = np.flatnonzero(~chosen.any(axis=1))
    chosen[spared, random.integers(len(changes), size=len(spared))] = True
    for (name, change), rows in zip(changes.items(), chosen.T, strict=True):
        values = np.where(rows[:, None], change(columns, strength, random), getattr(columns, name))
        columns = replace(columns, **{name: values})
    return columns


def _warm(columns: Columns, strength: Strength, random: Generator) -> Array:
    warming = random.uniform(0, strength.warming, (len(columns), 1))
    return np.minimum(columns.temperature + warming * _fading(columns, strength, random), _HOTTEST)


def _moist(columns: Columns, strength: Strength, random: Generator) -> Array:
    humidity = random.uniform(0.5, strength.humidity, (len(columns), 1))
    added = (humidity * columns.saturation - columns.vapour)[:, :1].clip(0)
    room = (np.minimum(columns.saturation, _MOST_VAPOUR) - columns.vapour).clip(0)
    return columns.vapour + np.minimum(added * _fading(columns, strength, random), room)


def _fading(columns: Columns, strength: Strength, random: Generator) -> Array:
    """Return a weight that falls from 1 at the ground to 0 at a random height."""
    return (1 - columns.height / random.uniform(0, strength.depth, (len(columns), 1))).clip(0)


def _liquid(columns: Columns, strength: Strength, random: Generator) -> Array:
    return _clouds(columns, strength, random, columns.temperature >= _COLDEST_LIQUID)


def _ice(columns: Columns, strength: Strength, random: Generator) -> Array:
    return _clouds(columns, strength, random, columns.temperature < FREEZING)


def _clouds(columns: Columns, strength: Strength, random: Generator, possible: NDArray) -> Array:
    each = (len(columns), 1)
    water, count = np.zeros_like(columns.height), random.integers(strength.clouds + 1, size=each)
    for cloud in range(strength.clouds):
        top = random.uniform(0, columns.tropopause + _OVERSHOOT)
        bottom = (top - random.uniform(0, _CLOUD_DEPTH, each)).clip(0)
        layer = _layer(columns.height, (bottom, top), strength.water, strength.noise, random)
        water += layer * (possible & (water == 0) & (cloud < count))
    return water


def _ozone(columns: Columns, strength: Strength, random: Generator) -> Array:
    each = (len(columns), 1)
    centre = random.uniform(*_OZONE_CENTRES, each)
    half = random.uniform(strength.least_ozone_depth, _MOST_OZONE_DEPTH, each) / 2
    span = np.maximum(centre - half, columns.tropopause), centre + half
    return _layer(columns.height, span, strength.ozone, strength.noise, random)


def _layer(
    height: Array, span: tuple[Array, Array], most: float, noise: float, random: Generator
) -> Array:
    """Return a noisy layer that is densest at its centre, and empty at its edges and beyond."""
    bottom, top = span
    peak = random.uniform(0, most, bottom.shape)
    shape = 2 * np.minimum(height - bottom, top - height) / np.maximum(top - bottom, 1e-9)
    return (shape > 0) * np.clip(peak * shape + random.normal(0, noise, height.shape), 0, peak)
