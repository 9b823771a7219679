"""Whether light faults in training make the station model safer under real ones, at no cost.

python -m benchmarks.perturbation DATA [--cases 1000000] [--share 0.02] [--seed 0]

`portable`'s training goes on twice, with the same cases of 2011-2021 in one order: as usual, and
with light faults in the inputs. Both are scored on 2022. A cost is a clean score that gets worse by
over 0.2%, with its whole interval above zero.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
import typer
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks import skill
from benchmarks.flags import FAULTS, inject
from tailcast.distributions import restore
from tailcast.distributions.reporting import exceedance
from tailcast.feeds import read_files
from tailcast.feeds.quality import check
from tailcast.inference.bundle import Bundle
from tailcast.inference.shipped import find_bundle
from tailcast.nowcast.features import Features, InputSpec
from tailcast.nowcast.neighbours import reporting
from tailcast.nowcast.outcomes import outcomes
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, Horizon, in_words
from tailcast.verification.calibration import LARGE_ERRORS, catastrophic
from tailcast_training import mishaps
from tailcast_training.adapt import architecture_of, inherit
from tailcast_training.archive import Archive, draw, draw_epoch
from tailcast_training.baselines import EDGES, binned_crps
from tailcast_training.loop import Schedule, fit
from tailcast_training.nowcaster import Nowcaster
from tailcast_training.sample import Sample

_START = np.datetime64("2022-01-01T00:00:00")
_CLEAN_CASES, _FAULTY_CASES = 100_000, 5_000
_STRONG = {"wind_speed": 13.5, "wind_gust": 19.5}  # m/s
_LONGEST_HOURS = 60
_WIND = ("wind_speed", "wind_gust")


def spoil(seen: xr.Dataset, share: float, random: Generator) -> xr.Dataset:
    """Give about `share` of the station-hours a fault, milder than those that are scored."""
    offsets = {"temperature": 3, "pressure": 3, "wind_direction": 90}
    grids = {name: seen[name].to_numpy().copy() for name in (*_WIND, *offsets)}
    stations, length = grids["wind_speed"].shape
    for _ in range(random.poisson(share * stations * length / (_LONGEST_HOURS / 2))):
        start, kind = random.integers(length), random.choice(["gain", "shift", "freeze", "other"])
        at = random.integers(stations), slice(start, start + random.integers(1, _LONGEST_HOURS))
        size = random.uniform(-1, 1)
        if kind == "other":
            name = random.choice(list(offsets))
            grids[name][at] += size * offsets[name]
            continue
        for name in _WIND[: 1 if random.random() < 0.25 else 2]:
            true, step = grids[name][at], seen[f"resolution_{name}"].to_numpy()[at]
            wrong = {
                "gain": true * 1.6**size,
                "shift": true + 3 * size,
                "freeze": 0 * true + true[0],
            }
            reported = np.round(wrong[kind].clip(0) / step) * step
            grids[name][at] = np.where(np.isnan(reported), true, reported)
    grids["wind_direction"] %= 360
    kept = {name: (seen[name].dims, grid) for name, grid in grids.items()}
    return seen.assign(kept | {f"reported_{name}": kept[name] for name in kept})


def continued(base: Bundle, past: Archive, count: int, share: float, seed: int) -> Nowcaster:
    """Make one more pass from `base`. Faults have their own randomness, so the cases pair."""
    spec, usual = base.card.inputs, mishaps.degrade
    model = Nowcaster(spec, architecture_of(base.card))
    inherit(model, base)

    def degrade(truth: xr.Dataset, random: Generator) -> xr.Dataset:
        seen = usual(truth, random)
        return spoil(seen, share, random.spawn(1)[0]) if share else seen

    unused = draw([past], spec, 512, np.random.default_rng(seed))  # one epoch leaves no choice
    schedule = Schedule(epochs=1, learning_rate=1e-3, seed=seed)
    with patch.object(mishaps, "degrade", degrade):
        fit(model, partial(draw_epoch, [past], spec, count), unused, schedule)
    return model


@torch.no_grad()
def scored(
    models: list[Nowcaster], spec: InputSpec, sample: Sample, wanted: list[tuple[str, int]]
) -> dict[tuple[str, int], list[pd.DataFrame]]:
    """Return, for each variable and lead, each model's scores of every case."""
    cases, where = sample.cases(spec), (sample.stations, sample.hours)
    chunks = torch.arange(len(sample.hours)).split(2048)
    found: dict[tuple[str, int], list[pd.DataFrame]] = {key: [] for key in wanted}
    for model in models:
        parts = [model({name: x[rows] for name, x in cases.items()}) for rows in chunks]
        for name, lead in wanted:
            observed = outcomes(sample.truth, name, [Horizon(lead)], *where)[:, 0]
            known, edges = ~np.isnan(observed), EDGES[name]
            parameters = torch.cat([x[name][:, HORIZONS.index(Horizon(lead))] for x in parts])
            law, y = restore(model.law(name), parameters.numpy()[known]), observed[known]
            step = sample.truth[f"resolution_{name}"].to_numpy()[where][known]
            above = exceedance(law, edges, step)
            rows = pd.DataFrame({"issued": sample.truth["time"].to_numpy()[sample.hours[known]]})
            rows["CRPS"] = binned_crps(above, y, edges)
            if name in _STRONG:
                strong = edges >= _STRONG[name]
                rows["CRPS of strong"] = ((above - (y[:, None] > edges))[:, strong] ** 2).sum(
                    axis=1
                )
            if (name, lead) == ("wind_speed", 1):
                rows["‰"] = 1000 * catastrophic(law, y, large=LARGE_ERRORS[name], resolution=step)
            found[name, lead].append(rows)
    return found


def paired(pair: list[pd.DataFrame], score: str, digits: int, change: Callable) -> list[str]:
    """Return both models' means, and the change with its interval."""
    usual, faulty = (rows[score].to_numpy() for rows in pair)
    interval = skill.with_interval(pair[0], change, usual, faulty, digits=2)
    return [f"{usual.mean():.{digits}f}", f"{faulty.mean():.{digits}f}", interval]


def _per_cent(usual: NDArray, faulty: NDArray) -> NDArray:
    return 100 * (faulty / usual - 1)


def _sample(seen: xr.Dataset, truth: xr.Dataset, wanted: NDArray, count: int) -> Sample:
    wanted = wanted & reporting(seen)
    wanted &= np.random.default_rng(0).random(wanted.shape) < count / wanted.sum()
    if (sample := Sample.of(Features(seen), truth, wanted)) is None:
        raise typer.BadParameter("the files hold no reports of 2022")
    return sample


def main(data: Path, cases: int = 1_000_000, share: float = 0.02, seed: int = 0) -> None:
    """Print the scores on clean data, and under each fault."""
    files = [*sorted(data.glob("knmi/uurgeg_*.zip")), data / "knmi/stations.csv"]
    observations = read_files(files).observations().sel(time=slice("2022"))
    past, base = Archive(check(observations)).before(_START), find_bundle("portable")
    models = [continued(base, past, cases, x, seed) for x in (0, share)]
    recent = observations.sel(time=slice("2021-11-20", None))
    truth, score = check(recent), partial(scored, models, base.card.inputs)

    sample = _sample(truth, truth, recent["time"].to_numpy() >= _START, _CLEAN_CASES)
    clean = score(sample, [(name, lead) for name in FORECAST_VARIABLES for lead in (1, 6)])
    rows = [
        [f"{name} {in_words(variable)}, {lead} h", *paired(pair, name, 4, _per_cent)]
        for (variable, lead), pair in clean.items()
        for name in pair[0].filter(like="CRPS")
    ]
    skill.print_table(["Clean, 2022", "As usual", "With light faults", "Change, %"], rows)

    faulty = {}
    for fault in FAULTS:
        spoilt, age = inject(recent, fault, _START)
        sample = _sample(check(spoilt), truth, age > 0, _FAULTY_CASES)
        (faulty[fault],) = score(sample, [("wind_speed", 1)]).values()
    faulty["All faults"] = [pd.concat(each) for each in zip(*faulty.values(), strict=True)]
    rows = [
        [name, *paired(pair, "CRPS", 3, _per_cent), *paired(pair, "‰", 1, lambda a, b: b - a)]
        for name, pair in (faulty | {"No fault": clean["wind_speed", 1]}).items()
    ]
    header = ["CRPS", "with light faults", "Change, %", "Catastrophic, ‰", "with light faults"]
    skill.print_table(["Wind at 1 h", *header, "Change, ‰"], rows)


if __name__ == "__main__":
    typer.run(main)
