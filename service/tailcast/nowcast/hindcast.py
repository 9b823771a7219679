"""What would have been issued each hour, from files and with no database."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tailcast.clock import HOUR, ceil_hour, floor_hour, iso
from tailcast.distributions.reporting import exceedance
from tailcast.errors import TailcastError
from tailcast.feeds.quality import check
from tailcast.inference.session import Model
from tailcast.nowcast.features import HISTORY_HOURS, Features
from tailcast.nowcast.forecast import Forecasts, cases_between
from tailcast.nowcast.hindcast_file import as_lists
from tailcast.nowcast.ordering import Laws, ordered, with_floors
from tailcast.nowcast.outcomes import outcomes
from tailcast.progress import track
from tailcast.variables import HOURS, LEADS, Horizon

_STATION_HOURS_AT_ONCE = 80_000


@dataclass(frozen=True)
class Question:
    """What a hindcast answers. Quantile levels and thresholds are keyed by their columns' names."""

    variable: str
    quantiles: Mapping[str, float]
    thresholds: Mapping[str, float]
    window: int = 1

    @property
    def horizons(self) -> tuple[Horizon, ...]:
        """Each of the next hours, or else the one window."""
        return HOURS if self.window == 1 else (Horizon(self.window, self.window),)


def hindcast(
    observations: xr.Dataset,
    model: Model,
    question: Question,
    first: np.datetime64,
    last: np.datetime64,
) -> Iterator[pd.DataFrame]:
    """Yield a row for each issue hour from `first` to `last`, station and lead, in that order."""
    if question.variable not in model.card.outputs:
        raise TailcastError(f"the model {model.card.name} does not forecast {question.variable}")
    keys = [(question.variable, horizon) for horizon in question.horizons]
    found = False
    for start, end in track(_stretches(observations, first, last), "Hindcast"):
        span = slice(start - HISTORY_HOURS * HOUR, end + LEADS[-1] * HOUR)
        features = Features(check(observations.sel(time=span)))
        stations, hours = cases_between(features, start, end)
        if len(stations):
            found = True
            forecasts = Forecasts(model, features, stations, hours)
            yield _rows(forecasts, ordered(forecasts.laws(with_floors(keys)), keys), question)
    if not found:
        time = observations["time"].to_numpy()
        held = (
            f"run from {iso(time[0])} to {iso(time[-1])}" if len(time) else "hold no observations"
        )
        raise TailcastError(
            f"no station reports from {iso(first)} to {iso(last)}; the files {held}"
        )


def _stretches(
    observations: xr.Dataset, first: np.datetime64, last: np.datetime64
) -> list[tuple[np.datetime64, np.datetime64]]:
    time = observations["time"].sel(time=slice(ceil_hour(first), floor_hour(last))).to_numpy()
    length = max(_STATION_HOURS_AT_ONCE // max(observations.sizes["station"], 1), 48)
    return [(time[i], time[i : i + length][-1]) for i in range(0, len(time), length)]


def _rows(forecasts: Forecasts, laws: Laws, question: Question) -> pd.DataFrame:
    checked, stations, hours = forecasts.features.checked, forecasts.stations, forecasts.hours
    resolution = forecasts.at_issue(f"resolution_{question.variable}")
    levels, thresholds = list(question.quantiles.values()), list(question.thresholds.values())
    per_case = len(laws)

    def by_row(parts: list[np.ndarray]) -> np.ndarray:
        return np.stack(parts, axis=1).reshape(len(stations) * per_case, -1)

    quantiles = by_row([law.quantile(levels) for law in laws.values()]).round(4)
    chances = by_row([exceedance(law, thresholds, resolution) for law in laws.values()])
    width = max(law.parameters.shape[1] for law in laws.values())
    parameters = by_row([_padded(law.parameters, width) for law in laws.values()])
    return pd.DataFrame(
        {
            "station": pd.Categorical.from_codes(
                stations.repeat(per_case), checked.indexes["station"]
            ),
            "issued": checked["time"].to_numpy()[hours].repeat(per_case),
            "lead_hours": np.tile([horizon.lead for horizon in question.horizons], len(stations)),
            "observed": outcomes(
                checked, question.variable, question.horizons, stations, hours
            ).ravel(),
            "ood": forecasts.verdicts.flag.repeat(per_case),
            **dict(zip(question.quantiles, quantiles.T, strict=True)),
            **dict(zip(question.thresholds, chances.T.astype(np.float32), strict=True)),
            "variable": question.variable,
            "window_hours": question.window,
            "model": f"{forecasts.model.card.name}@{forecasts.model.card.version}",
            "law": next(iter(laws.values())).tag,
            "resolution": resolution.repeat(per_case),
            "parameters": as_lists(parameters),
        }
    )


def _padded(parameters: np.ndarray, width: int) -> np.ndarray:
    return np.pad(parameters, ((0, 0), (0, width - parameters.shape[1])), constant_values=np.nan)
