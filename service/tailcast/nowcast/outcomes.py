"""What happened after a forecast was issued, in the terms in which it was forecast."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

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
    values = np.pad(verifying(checked, variable), ((0, 0), (0, LEADS[-1])), constant_values=np.nan)
    ahead = values[stations[:, None], hours[:, None] + np.array(LEADS)]
    combine = np.sum if variable == "precipitation" else np.max
    windows = [combine(ahead[:, lead - window : lead], axis=1) for lead, window in horizons]
    return np.round(np.stack(windows, axis=1), 6)
