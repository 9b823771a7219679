"""From checked observations to forecasts: the one step that hindcasts and live cycles share."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailcast import trailing
from tailcast.distributions import restore
from tailcast.errors import TailcastError
from tailcast.inference.bundle import Card
from tailcast.inference.ood import Verdicts
from tailcast.inference.session import Model
from tailcast.nowcast import flags
from tailcast.nowcast.features import Features
from tailcast.nowcast.neighbours import NONE, reporting
from tailcast.nowcast.ordering import Key, Laws
from tailcast.variables import VARIABLES, Horizon

_CASES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Forecasts:
    """What a model says of some cases, each a station and an issue hour within `features`."""

    model: Model
    features: Features
    stations: NDArray
    hours: NDArray

    def __post_init__(self) -> None:
        require_nowcast(self.model.card)

    def at_issue(self, name: str) -> NDArray:
        """Return a variable of the checked observations at each case."""
        return self.features.checked[name].to_numpy()[self.stations, self.hours]

    @property
    def keys(self) -> list[Key]:
        """Every variable and horizon that the model forecasts."""
        card = self.model.card
        return [(name, Horizon(*horizon)) for name in card.outputs for horizon in card.horizons]

    def laws(self, keys: Iterable[Key]) -> Laws:
        """Return the model's own distributions, for those of `keys` that it forecasts."""
        card = self.model.card
        return {
            (name, horizon): restore(
                card.outputs[name].law, self._outputs[name][:, card.horizons.index(horizon)]
            )
            for name, horizon in keys
            if name in card.outputs
        }

    @cached_property
    def verdicts(self) -> Verdicts:
        """Whether each case is out of distribution, and why."""
        return flags.assess(self.model.card, self.features.checked, self.stations, self.hours)

    def inputs(self) -> list[dict[str, Any]]:
        """Return what each forecast had to go on at its issue time, and what it lacked."""
        checked, stations = self.features.checked, self.stations
        neighbours = (self.features.neighbours.of(stations, self.hours) != NONE).sum(axis=1)
        reported = checked[list(VARIABLES)].notnull().to_array().any("variable").to_numpy()
        history = trailing.total(reported, trailing.MONTH)[stations, self.hours]
        present = {name: ~np.isnan(self.at_issue(name)) for name in VARIABLES} | {
            "position": (checked["latitude"] + checked["longitude"]).notnull().to_numpy()[stations],
            "neighbours": neighbours > 0,
            "history": history >= 72,
        }
        return [
            {
                "used": [name for name, there in present.items() if there[case]],
                "missing": [name for name, there in present.items() if not there[case]],
                "neighbours": int(neighbours[case]),
                "history_hours": int(history[case]),
            }
            for case in range(len(stations))
        ]

    @cached_property
    def _outputs(self) -> dict[str, NDArray]:
        parts = [
            self.model.run(
                self.features.inputs(self.model.card.inputs, self.stations[rows], self.hours[rows])
            )
            for start in range(0, len(self.stations), _CASES_AT_ONCE)
            for rows in [slice(start, start + _CASES_AT_ONCE)]
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def cases_between(
    features: Features, first: np.datetime64, last: np.datetime64
) -> tuple[NDArray, NDArray]:
    """Return the stations and hours that get a forecast, in order of time and then of station."""
    time = features.checked["time"].to_numpy()
    hours, stations = np.nonzero((reporting(features.checked) & (time >= first) & (time <= last)).T)
    return stations, hours


def require_nowcast(card: Card) -> None:
    """Refuse a model that forecasts something other than stations."""
    if card.product != "nowcast":
        raise TailcastError(f"{card.name} is a {card.product} model, not one for stations")
