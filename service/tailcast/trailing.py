"""Statistics of the past along the last axis of an array. None of them looks ahead."""

import numpy as np
from numpy.typing import NDArray

MONTH = 720  # hours over which a station's habits are measured


def lagged(values: NDArray, steps: int) -> NDArray:
    """Return the value `steps` earlier, NaN where there is none."""
    result = np.full(values.shape, np.nan, dtype=np.result_type(values, np.float32))
    result[..., steps:] = values[..., : max(values.shape[-1] - steps, 0)]
    return result


def change(values: NDArray, steps: int) -> NDArray:
    """Return the rise over the last `steps`."""
    return values - lagged(values, steps)


def total(values: NDArray, steps: int) -> NDArray:
    """Return the sum of the last `steps` values, the present one included; NaN counts as zero."""
    if values.dtype == bool:
        running = np.cumsum(values, axis=-1, dtype=np.int32)
    else:
        running = np.cumsum(np.where(np.isnan(values), 0, values), axis=-1, dtype=np.float64)
    running[..., steps:] -= running[..., :-steps].copy()
    return running


def count(values: NDArray, steps: int) -> NDArray:
    """Return how many of the last `steps` values are present."""
    return total(~np.isnan(values), steps)


def mean(values: NDArray, steps: int, least: int = 1) -> NDArray:
    """Return the mean of the last `steps` values, NaN where fewer than `least` are present."""
    present = count(values, steps)
    return total(values, steps) / np.where(present >= least, present, np.nan)


def same_hour_mean(values: NDArray, days: int, least: int = 1) -> NDArray:
    """Return the mean of hourly `values` at this time of day over the last `days` days."""
    hours = values.shape[-1]
    padded = np.pad(values, ((0, 0), (0, -hours % 24)), constant_values=np.nan)
    by_hour_of_day = padded.reshape(len(values), -1, 24).swapaxes(1, 2)
    return mean(by_hour_of_day, days, least).swapaxes(1, 2).reshape(len(values), -1)[:, :hours]


def streak(condition: NDArray) -> NDArray:
    """Return for how many steps in a row `condition` has held."""
    step = np.arange(1, condition.shape[-1] + 1, dtype=np.int32)
    return step - np.maximum.accumulate(np.where(condition, 0, step), axis=-1)
