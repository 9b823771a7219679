"""What a model's card says about its data, its skill and its limits."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailcast.clock import iso
from tailcast.distributions.reporting import exceedance
from tailcast.feeds.quality import verifying
from tailcast.nowcast.forecast import Forecasts
from tailcast.nowcast.outcomes import outcomes
from tailcast.variables import FORECAST_VARIABLES, HOURS, UNITS, VARIABLES, Horizon, in_words
from tailcast_training.archive import Archive
from tailcast_training.baselines import EDGES, binned_crps, persistence


def coverage(checked: xr.Dataset) -> dict[str, Any]:
    """Return the extent of one network's training data."""
    time = checked["time"].to_numpy()
    return {
        "stations": checked.sizes["station"],
        "from": iso(time[0]),
        "to": iso(time[-1]),
        "reports": {name: int(checked[name].count()) for name in VARIABLES},
    }


def limits(archives: Sequence[Archive]) -> list[str]:
    """Return what a user should know before relying on the model."""
    lines = ["The validation period also chose the epoch, so its scores are a little flattering."]
    for name in FORECAST_VARIABLES:
        targets = np.concatenate([verifying(archive.checked, name).ravel() for archive in archives])
        if np.isnan(targets).all():
            lines.append(f"Training saw no {in_words(name)}, so the model does not forecast it.")
        else:
            highest = f"{np.nanmax(targets):g} {UNITS[name]}"
            lines.append(f"Training saw no {in_words(name)} above {highest}.")
    return lines


def scores(forecasts: Forecasts, training: xr.Dataset) -> dict[str, dict[str, list[float]]]:
    """Return the CRPS at each lead, and that of two baselines from `training` on those cases."""
    found = {}
    for name in forecasts.parameters:
        cases = forecasts.stations, forecasts.hours
        observed = outcomes(forecasts.features.checked, name, HOURS, *cases)
        if not np.isnan(observed).all(axis=0).any():
            each = [_scores(forecasts, training, name, h, observed[:, h.lead - 1]) for h in HOURS]
            found[name] = {who: [lead[who] for lead in each] for who in each[0]}
    return found


def _scores(
    forecasts: Forecasts, training: xr.Dataset, name: str, horizon: Horizon, observed: NDArray
) -> dict[str, float]:
    edges, now = EDGES[name], forecasts.at_issue(name)
    table = partial(persistence, verifying(training, name), horizon.lead, edges, forecasts.stations)
    resolution = forecasts.at_issue(f"resolution_{name}")
    chances = {
        "model": exceedance(forecasts.law(name, [horizon]), edges, resolution),
        "persistence": table(now),
        "climatology": table(now * np.nan),
    }
    known = ~np.isnan(observed)
    return {
        who: round(binned_crps(p, observed, edges)[known].mean(), 4) for who, p in chances.items()
    }
