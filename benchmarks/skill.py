"""What the skill benchmarks share: hindcasts, the persistence table, and intervals over days."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

# Wind is scored on its chance of passing each of these, which whole m/s never equal.
WIND_EDGES = np.arange(26) + 0.5
RESAMPLES = 1000


def hindcast(
    files: Sequence[Path], variable: str, thresholds: NDArray, *options: object
) -> pd.DataFrame:
    """Run `tailcast hindcast`; return its verified rows, with the chances as `p0`, `p1`…"""
    limits = [f"{threshold:g}" for threshold in thresholds]
    with TemporaryDirectory() as folder:
        output = Path(folder) / "hindcast.parquet"
        asked = ["--variable", variable, "--threshold", ",".join(limits), "--output", output]
        command = [sys.executable, "-m", "tailcast", "hindcast", *files, *asked, *options]
        subprocess.run(list(map(str, command)), check=True)
        rows = pd.read_parquet(output).drop(columns="parameters").dropna(subset="observed")
    rows["issued"] = rows["issued"].dt.tz_localize(None)
    return rows.rename(columns={f"p{limit}": f"p{index}" for index, limit in enumerate(limits)})


def chances(rows: pd.DataFrame) -> NDArray:
    """Return the exceedance probabilities of hindcast rows."""
    return rows.filter(regex=r"^p\d+$").to_numpy(float)


def crps(above: NDArray, observed: NDArray) -> NDArray:
    """Return Σₖ (P(Y > k + ½) − 1[y > k + ½])² in m/s, for each case."""
    return ((above - (observed[:, None] > WIND_EDGES)) ** 2).sum(axis=1)


def randomised_pit(above: NDArray, observed: NDArray) -> NDArray:
    """Return a uniform draw from the forecast probability of each report's whole m/s."""
    below = np.pad(1 - above, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
    case, step = np.arange(len(below)), np.searchsorted(WIND_EDGES, observed)
    return np.random.default_rng(0).uniform(
        below[case, step], np.maximum(*below[case, [step, step + 1]])
    )


def persistence_table(
    values: xr.DataArray, fitted: slice, rows: pd.DataFrame, edges: NDArray
) -> NDArray:
    """Return each row's chance of passing `edges`, from its station's past and the value now.

    A value that the past never saw, or a missing one, gets the station's climatology.
    """
    above = np.empty((len(rows), len(edges)))
    missing = len(edges) + 1
    for (station, lead), cases in rows.groupby(["station", "lead_hours"]).indices.items():
        series = values.sel(station=station)
        bins = series.copy(data=np.where(series.isnull(), missing, np.searchsorted(edges, series)))
        past = bins.sel(time=fitted).to_numpy()
        counts = np.zeros((missing + 1, missing + 1))
        np.add.at(counts, (past[: -int(lead)], past[int(lead) :]), 1)
        counts = counts[:, :missing]
        if not counts.any():
            counts += 1
        counts[missing] = counts.sum(axis=0)
        counts[~counts.any(axis=1)] = counts[missing]
        table = 1 - counts.cumsum(axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
        above[cases] = table[bins.sel(time=rows["issued"].to_numpy()[cases]).to_numpy()]
    return above


def with_interval(
    rows: pd.DataFrame, statistic: Callable[..., NDArray], *terms: NDArray, digits: int = 3
) -> str:
    """Return `statistic` of the means of `terms`, with a 95% interval from resampling days."""
    day = rows["issued"].dt.floor("D").factorize()[0]
    sums = np.array([np.bincount(day, term) for term in (np.ones(len(day)), *terms)])
    days = sums.shape[1]
    weights = np.random.default_rng(0).multinomial(days, np.full(days, 1 / days), RESAMPLES)
    totals = sums @ np.c_[np.ones(days), weights.T]
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, *resampled = statistic(*(totals[1:] / totals[0]))
    low, high = np.nanquantile(resampled, [0.025, 0.975], method="nearest")
    return f"{estimate:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def mean(rows: pd.DataFrame, values: NDArray, digits: int = 3) -> str:
    """Return a mean with its interval."""
    return with_interval(rows, np.positive, values, digits=digits)


def brier_skill(rows: pd.DataFrame, chance: NDArray, happened: NDArray) -> str:
    """Return the Brier skill against the sample's own event rate, with its interval."""
    return with_interval(
        rows,
        lambda brier, rate: 1 - brier / (rate * (1 - rate)),
        (chance - happened) ** 2,
        happened,
    )


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
