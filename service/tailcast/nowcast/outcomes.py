"""What happened after a forecast was issued, in the terms in which it was forecast."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from tailcast.feeds.quality import verifying
from tailcast.variables import LEADS, Horizon


def outcomes(
    checked: xr.Dataset,
    variable: str,
    horizons: Sequence[Horizon],
    stations: NDArray,
    hours: NDArray,
) -> NDArray:
    """Return the report at each case and horizon, NaN unless every hour of the window is there."""
    later, last = hours[:, None] + np.array(LEADS), checked.sizes["time"] - 1
    reported = verifying(checked, variable, (stations[:, None], np.minimum(later, last)))
    ahead = np.where(later <= last, reported, np.nan)
    combine = np.sum if variable == "precipitation" else np.max
    windows = [combine(ahead[:, lead - window : lead], axis=1) for lead, window in horizons]
    return np.round(np.stack(windows, axis=1), 6)


def locate(checked: xr.Dataset, ids: ArrayLike, hours: NDArray) -> tuple[NDArray, NDArray]:
    """Return the indices of these stations and hours."""
    rows = checked.indexes["station"].get_indexer(ids)
    return rows, np.searchsorted(checked["time"].to_numpy(), hours)
