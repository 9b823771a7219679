"""What a station's own record says with no model: the baselines that a model has to beat."""

import numpy as np
from numpy.typing import NDArray

# Values between which each variable is counted, and on which its CRPS is summed.
EDGES = {
    "wind_speed": np.arange(26) + 0.5,
    "wind_gust": np.arange(41) + 0.5,
    "precipitation": np.array([0.05, 0.25, 0.55, 0.95, 1.95, 3.95, 7.95, 15.95]),
}


def persistence(
    past: NDArray, lead: int, edges: NDArray, stations: NDArray, now: NDArray
) -> NDArray:
    """Return each case's chance of reaching `edges`, from its station's `past` and its value `now`.

    That is the histogram of the value `lead` hours after one like it. A missing value, or one that
    the past never had, gets the station's climatology.
    """
    return persistence_from(transitions(past, lead, edges), edges, stations, now)


def transitions(past: NDArray, lead: int, edges: NDArray) -> NDArray:
    """Count at each station how often one bin, or no report, led to another in `lead` hours."""
    bins, shape = _binned(past, edges), (len(past), len(edges) + 2, len(edges) + 2)
    cells = np.ravel_multi_index(
        (np.arange(len(past))[:, None], bins[:, :-lead], bins[:, lead:]), shape
    )
    return np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)[..., :-1]


def persistence_from(counts: NDArray, edges: NDArray, stations: NDArray, now: NDArray) -> NDArray:
    """Return `persistence` from the `transitions` of the past."""
    climate = counts.sum(axis=1, keepdims=True)
    climate = np.where(climate.any(axis=-1, keepdims=True), climate, climate.sum(axis=0) + 1e-9)
    counts = np.where(counts.any(axis=-1, keepdims=True), counts, climate)
    counts[:, -1:] = climate
    table = 1 - counts.cumsum(axis=-1)[..., :-1] / counts.sum(axis=-1, keepdims=True)
    return table[stations, _binned(now, edges)]


def binned_crps(above: NDArray, observed: NDArray, edges: NDArray) -> NDArray:
    """Return Σₖ wₖ (P(Y ≥ eₖ) − 1[y ≥ eₖ])², where wₖ is the spacing of the edges there."""
    return (above - (observed[:, None] >= edges)) ** 2 @ np.gradient(edges)


def _binned(values: NDArray, edges: NDArray) -> NDArray:
    return np.where(np.isnan(values), len(edges) + 1, np.searchsorted(edges, values, side="right"))
