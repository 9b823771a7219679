"""What would have been issued each hour, from files and with no database."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailcast.clock import ceil_hour, floor_hour, iso
from tailcast.distributions.reporting import exceedance
from tailcast.errors import TailcastError
from tailcast.feeds.reading import Reading
from tailcast.inference.session import Model
from tailcast.nowcast.hindcast_file import as_lists
from tailcast.nowcast.issuing import Batch, Past, batches, new_blend
from tailcast.nowcast.ordering import Laws
from tailcast.nowcast.outcomes import outcomes
from tailcast.progress import console
from tailcast.variables import HOURS, LEADS, Horizon


@dataclass(frozen=True)
class Question:
    """What a hindcast answers. Quantile levels and thresholds are keyed by their columns' names."""

    variable: str
    quantiles: Mapping[str, float]
    thresholds: Mapping[str, float]
    window: int = 1
    blend: bool = True

    def __post_init__(self) -> None:
        if self.window not in LEADS or not all(0 < level < 1 for level in self.quantiles.values()):
            raise TailcastError("a window is 1 to 6 hours, and a quantile's level between 0 and 1")

    @property
    def horizons(self) -> tuple[Horizon, ...]:
        """Each of the next hours, or else the one window."""
        return HOURS if self.window == 1 else (Horizon(self.window, self.window),)


def hindcast(
    reading: Reading,
    model: Model,
    question: Question,
    first: np.datetime64,
    last: np.datetime64,
) -> Iterator[pd.DataFrame]:
    """Yield a row for each issue hour from `first` to `last`, station and lead, in that order."""
    if question.variable not in model.card.outputs:
        raise TailcastError(f"the model {model.card.name} does not forecast {question.variable}")
    past = past_of(reading)
    begins, ends = past.begins, ceil_hour(reading.reports["time"].to_numpy().max())
    period = np.maximum(ceil_hour(first), begins), np.minimum(floor_hour(last), ends)
    keys = [(question.variable, horizon) for horizon in question.horizons]
    found, beyond = False, set[str]()
    if period[0] <= period[1]:
        blend = new_blend(past, period[0]) if question.blend else None
        for batch in batches(past, model, keys, period, blend):
            found = True
            laws = batch.laws(batch.stages[-1])
            reach = min(law.reach().min() for law in laws.values())
            beyond |= {name for name, limit in question.thresholds.items() if limit > reach}
            yield _rows(batch, laws, question)
    if beyond:
        console.print(
            f"Note: {', '.join(sorted(beyond))} go beyond the model's grid, onto an assumed tail"
        )
    if not found:
        held = f"the files run from {iso(begins)} to {iso(ends)}"
        raise TailcastError(f"no station reports from {iso(first)} to {iso(last)}; {held}")


def past_of(reading: Reading) -> Past:
    """Return what was read from files as a source for issuing."""
    if reading.reports.empty:
        raise TailcastError("the files hold no observations")
    observations, guidance = reading.observations(), reading.guidance
    return Past(
        observations.sizes["station"],
        observations["time"].to_numpy()[0],
        lambda start, end: observations.sel(time=slice(start, end)),
        lambda start, end: guidance[guidance["time"].between(start, end)],
        lambda start, end: reading.patches,
    )


def _rows(batch: Batch, laws: Laws, question: Question) -> pd.DataFrame:
    forecasts = batch.forecasts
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
            "issued": forecasts.issued.repeat(per_case),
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
            "stage": batch.stages[-1],
            "law": next(iter(laws.values())).tag,
            "resolution": resolution.repeat(per_case),
            "parameters": as_lists(parameters),
        }
    )


def _padded(parameters: np.ndarray, width: int) -> np.ndarray:
    return np.pad(parameters, ((0, 0), (0, width - parameters.shape[1])), constant_values=np.nan)
