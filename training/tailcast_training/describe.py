"""What a model's card says about its data, its skill and its limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
import xarray as xr

from tailcast.clock import iso
from tailcast.distributions import restore
from tailcast.feeds.quality import verifying
from tailcast.variables import FORECAST_VARIABLES, LEADS, UNITS, VARIABLES, in_words
from tailcast_training.archive import Archive
from tailcast_training.loop import Cases
from tailcast_training.nowcaster import Nowcaster


def coverage(checked: xr.Dataset) -> dict[str, Any]:
    """Return the extent of one network's training data."""
    time = checked["time"].to_numpy()
    return {
        "stations": checked.sizes["station"],
        "from": iso(time[0]),
        "to": iso(time[-1]),
        "reports": {name: int(checked[name].count()) for name in VARIABLES},
    }


def ranges(archives: Sequence[Archive]) -> dict[str, list[float]]:
    """Return the lowest and highest accepted value of each variable that training saw."""
    seen = {
        name: [archive.checked[name] for archive in archives if archive.checked[name].count()]
        for name in VARIABLES
    }
    return {
        name: [min(float(x.min()) for x in parts), max(float(x.max()) for x in parts)]
        for name, parts in seen.items()
        if parts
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


@torch.no_grad()
def crps(model: Nowcaster, cases: Cases) -> dict[str, list[float]]:
    """Return the mean CRPS against the reports at each lead, for the variables that have any."""
    scores = {}
    for name, parameters in model(cases).items():
        reports = cases[name].mean(-1).numpy()
        if not np.isnan(reports[:, : len(LEADS)]).all(axis=0).any():
            laws = [restore(model.heads[name].law, parameters[:, lead - 1]) for lead in LEADS]
            each = [law.crps(reports[:, index]) for index, law in enumerate(laws)]
            scores[name] = np.nanmean(each, axis=1).round(3).tolist()
    return scores
