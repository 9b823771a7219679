"""A station that disagrees with its neighbours or, having none, with its own past.

Each station's departure from what is usual there is compared with the weighted mean departure
around it. Weather moves that difference gradually and brings it back; a fault moves it at once and
keeps it there. So it is tested for a step, for a lasting level and for scatter, each against its
own usual size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from tailcast import trailing
from tailcast.geography import EARTH_RADIUS_KM, local_axes
from tailcast.inference.ood import Finding
from tailcast.nowcast.flags.cases import Cases, usual
from tailcast.variables import GUST_FACTOR

_REACH_KM = 150.0
_MOST_WITNESSES = 64
_CALM = 5.0  # m/s added before the logarithm, which evens out the noise of light and strong winds
_LEAST_WIND_FOR_DIRECTION = 2.5

_MEMORY = 0.7  # how much of a difference the weather carries into the next hour
_STEP_AGES = range(4, 56)
_LEVEL_LIMIT, _SCATTER_LIMIT, _ALONE_LIMIT = 4.5, 2.9, 4.5  # in standard deviations


class Channel(NamedTuple):
    """A quantity that nearby stations share, and its typical sizes."""

    input: str
    words: str
    noise: float  # of the difference from the neighbours, from hour to hour
    level: float  # of that difference over a day
    weather: float  # of the station's own departure
    step_limit: float


CHANNELS = {
    "wind": Channel("wind_speed", "wind", 0.06, 0.055, 0.13, 5.3),
    "gustiness": Channel("wind_gust", "ratio of gust to wind", 0.06, 0.03, 0.05, 5.2),
    "temperature": Channel("temperature", "temperature", 0.55, 0.55, 4.0, 9.5),
    "humidity": Channel("relative_humidity", "relative humidity", 3.5, 3.5, 12.0, 8.5),
    "pressure": Channel("pressure", "pressure", 0.25, 0.7, 9.0, 18.0),
}


class Agreement:
    """Every channel's departure, at each station and hour and around it."""

    def __init__(self, cases: Cases) -> None:
        self._cases = cases
        checked = cases.checked
        self._position = EARTH_RADIUS_KM * local_axes(checked["latitude"], checked["longitude"])[2]
        wind = _departure(np.log(cases.grid("wind_speed") + _CALM))
        gust = _departure(np.log(cases.grid("wind_gust") / GUST_FACTOR + _CALM))
        gust[cases.grid("gust_is_censored")] = np.nan
        self._own = {
            "wind": (np.fmin(wind, gust) + np.fmax(wind, gust)) / 2,
            "gustiness": gust - wind,
            **{name: _departure(cases.grid(CHANNELS[name].input)) for name in list(CHANNELS)[2:]},
        }
        self._around = {name: self._composite(name) for name in CHANNELS}

    def witness(self, variable: str) -> NDArray:
        """Return the share of each case's departure that its neighbours show too; NaN for none."""
        name = next((name for name in CHANNELS if name in variable), None)
        if name is None:
            return np.full(len(self._cases.hours), np.nan)
        own = self._cases.at(self._own[name])
        return self._cases.at(self._around[name]) / np.where(own == 0, np.nan, own)

    def findings(self) -> Iterator[Finding]:
        """Yield the findings."""
        for name, channel in CHANNELS.items():
            difference = self._own[name] - self._around[name]
            yield self._step(channel, difference)
            yield self._level(channel, difference)
            yield self._scatter(channel, difference)
            yield self._alone(channel, self._own[name], difference)
        yield self._direction()

    def _composite(self, name: str) -> NDArray:
        """Return the neighbours' mean departure, without those that are far out themselves."""
        own, weights = self._own[name], self._weights(self._own[name])
        far_out = np.abs(own - _mean(weights, own)) > 3.5 * CHANNELS[name].level
        trusted = _mean(weights, np.where(far_out, np.nan, own))
        return np.where(np.isnan(trusted), _mean(weights, own), trusted)

    def _step(self, channel: Channel, difference: NDArray) -> Finding:
        """Find the likeliest step of the last two days, by generalised least squares."""
        cases = self._cases
        surprise = difference - _MEMORY * trailing.lagged(trailing.mean(difference, 2), 1)
        recent = trailing.mean(difference, 8)
        level = cases.at(recent) / self._spread(recent, channel.level)
        # A unit step shows in the surprises as 1, then less as the memory takes it in.
        shape = 1 - _MEMORY * np.minimum(np.arange(_STEP_AGES.stop), 2) / 2
        known = np.pad(np.nan_to_num(surprise), ((0, 0), (_STEP_AGES.stop, 0)))
        past = known[
            cases.stations[:, None], cases.hours[:, None] + np.arange(_STEP_AGES.stop, 0, -1)
        ]
        filters = np.array(
            [np.pad(shape[age::-1], (0, len(shape) - age - 1)) for age in _STEP_AGES]
        )
        fits = np.sign(level)[:, None] * (past @ filters.T) / np.linalg.norm(filters, axis=1)
        size = fits.max(axis=1) / self._spread(surprise, channel.noise)
        return Finding(
            channel.input,
            "disagrees",
            np.minimum(
                size / channel.step_limit, np.abs(level) / 1.2
            ),  # and it has not gone back since
            lambda case: (
                f"The {channel.words} jumped against that of nearby stations about "
                f"{_STEP_AGES[fits[case].argmax()] + 1} hours ago, and has stayed "
                f"{_side(level[case])}: a sensor fault, a change of unit, or very local weather."
            ),
        )

    def _level(self, channel: Channel, difference: NDArray) -> Finding:
        mean = trailing.mean(difference, 24, least=6)
        gap = self._cases.at(mean)
        return Finding(
            channel.input,
            "disagrees",
            np.abs(gap) / (_LEVEL_LIMIT * self._spread(mean, channel.level)),
            lambda case: (
                f"Over the last day the {channel.words} has been far {_side(gap[case])} than "
                "nearby stations suggest: a sensor fault, a change of unit, or very local weather."
            ),
        )

    def _scatter(self, channel: Channel, difference: NDArray) -> Finding:
        step = trailing.change(difference, 1)
        recent = self._cases.at(trailing.mean(np.abs(step), 12, least=6))
        return Finding(
            channel.input,
            "erratic",
            recent / (_SCATTER_LIMIT * self._spread(step, channel.noise)),
            lambda _: (
                f"The {channel.words} no longer rises and falls with that of nearby stations; "
                "check the sensor and the station's clock."
            ),
        )

    def _alone(self, channel: Channel, departure: NDArray, difference: NDArray) -> Finding:
        mean = trailing.mean(departure, 6, least=3)
        gap = self._cases.at(mean)
        unwitnessed = self._cases.at(trailing.count(difference, 6)) < 3
        return Finding(
            channel.input,
            "unlike_past",
            unwitnessed * np.abs(gap) / (_ALONE_LIMIT * self._spread(mean, channel.weather)),
            lambda case: (
                f"The {channel.words} is far {_side(gap[case])} than in the past two weeks, and no "
                "neighbour can say whether that is the weather or the sensor."
            ),
        )

    def _direction(self) -> Finding:
        """Compare bearings, in winds that are strong enough to have one."""
        cases = self._cases
        bearing = np.radians(cases.grid("wind_direction"))
        weights, wind = self._weights(bearing), cases.grid("wind_speed")

        def opposition(trusted: NDArray) -> NDArray:
            east, north = (_mean(weights, part(trusted)) for part in (np.sin, np.cos))
            return np.hypot(east, north) - np.sin(bearing) * east - np.cos(bearing) * north

        opposed = opposition(np.where(opposition(bearing) > 0.5, np.nan, bearing))
        mean = trailing.mean(opposed * np.minimum(wind / _LEAST_WIND_FOR_DIRECTION, 1), 6, least=3)
        return Finding(
            "wind_direction",
            "disagrees",
            cases.at(mean) / (0.5 + 2.5 * np.nan_to_num(cases.at(usual(mean)), nan=0.2)),
            lambda _: "The wind direction has been at odds with that of nearby stations for hours.",
        )

    def _spread(self, grid: NDArray, typical: float) -> NDArray:
        """Return a grid's usual size at each case, drawn halfway towards the `typical` one."""
        own = np.nan_to_num(self._cases.at(usual(grid**2)), nan=(2.5 * typical) ** 2)
        return np.sqrt((own + typical**2) / 2)

    def _weights(self, grid: NDArray) -> csr_array:
        """Return each station's weights on the others that measure this, by inverse distance."""
        count = len(grid)
        able = np.flatnonzero(np.isfinite(self._position).all(axis=1) & ~np.isnan(grid).all(axis=1))
        distance, found = KDTree(self._position[able]).query(
            self._position[able], _MOST_WITNESSES + 1, distance_upper_bound=_REACH_KM
        )
        row, column = np.nonzero(np.isfinite(distance) & (found != np.arange(len(able))[:, None]))
        weight = (distance[row, column] + 10) ** -3.0
        return csr_array((weight, (able[row], able[found[row, column]])), shape=(count, count))


def _mean(weights: csr_array, grid: NDArray) -> NDArray:
    """Return the weighted mean of the neighbours that have a value."""
    present = ~np.isnan(grid)
    total = weights @ present.astype(np.float64)
    return (weights @ np.where(present, grid, 0)) / np.where(total > 0, total, np.nan)


def _departure(grid: NDArray) -> NDArray:
    return grid - usual(grid)


def _side(gap: float) -> str:
    return "higher" if gap > 0 else "lower"
