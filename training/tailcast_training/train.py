"""From station files to a nowcast bundle."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch

from tailcast.clock import HOUR, floor_hour, iso
from tailcast.errors import TailcastError
from tailcast.feeds import ReadOptions
from tailcast.feeds.quality import verifying
from tailcast.inference.bundle import Bundle, Card, Output
from tailcast.nowcast.features import HISTORY_HOURS, Features, InputSpec
from tailcast.nowcast.neighbours import reporting
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, UNITS, VARIABLES
from tailcast_training import describe
from tailcast_training.archive import Archive, cases, draw
from tailcast_training.checkpoint import Checkpoint
from tailcast_training.export import export
from tailcast_training.heads import DEFAULT_HEADS
from tailcast_training.loop import Cases, Schedule, fit
from tailcast_training.nowcaster import Nowcaster

LEAST_HOURS = 240
_VALIDATION_SHARE = 0.15
_VALIDATION_CASES = 40_000
_CHECKPOINT_FILE = "training.checkpoint"


@dataclass(frozen=True)
class Recipe:
    """What to train on, and how."""

    files: Sequence[Path]
    extra: Sequence[Path] = ()  # another network's files, all for training
    options: ReadOptions = field(default_factory=ReadOptions)
    validate_from: np.datetime64 | None = None
    to: np.datetime64 | None = None
    epoch_cases: int = 400_000
    schedule: Schedule = field(default_factory=Schedule)
    credit: str = ""


def train(recipe: Recipe, folder: Path) -> Bundle:
    """Train a model and write its bundle to `folder`, resuming any run that was cut short there."""
    archive = Archive.read(recipe.files, recipe.options)
    if recipe.to is not None:
        archive = archive.before(floor_hour(recipe.to) + HOUR)
    split = _split_time(archive, recipe.validate_from)
    archives = [archive.before(split)]
    if recipe.extra:
        archives.append(Archive.read(recipe.extra, recipe.options))
    spec = _every_feature(archive)
    validation = _validation(archive, spec, split)
    count = min(recipe.epoch_cases, sum(part.station_hours for part in archives))

    torch.manual_seed(recipe.schedule.seed)
    model = Nowcaster(spec, {name: DEFAULT_HEADS[name] for name in _learnable(archives)})
    sample = draw(archives, spec, min(count, 150_000), np.random.default_rng(recipe.schedule.seed))
    model.standardise_on(sample)
    folder.mkdir(parents=True, exist_ok=True)
    settings = asdict(recipe.schedule) | {"epoch_cases": count}
    checkpoint = Checkpoint(folder / _CHECKPOINT_FILE, _fingerprint(archives, settings))
    history = fit(
        model,
        lambda random: draw(archives, spec, count, random),
        validation,
        recipe.schedule,
        checkpoint,
    )

    card = Card(
        name=folder.resolve().name,
        product="nowcast",
        inputs={name: list(features) for name, features in spec.items()},
        outputs={
            name: Output(law=head.law, unit=UNITS[name]) for name, head in model.heads.items()
        },
        horizons=list(HORIZONS),
        training={
            "data": [describe.coverage(part.checked) for part in archives],
            "credit": recipe.credit,
            "settings": settings,
            "best_epoch": history.best_epoch,
        },
        scores={
            "from": iso(split),
            "to": iso(archive.checked["time"].to_numpy()[-1]),
            "loss": round(min(history.losses), 4),
            "crps": describe.crps(model, validation),
        },
        limits=describe.limits(archives),
        reference={"ranges": describe.ranges(archives)},
    )
    bundle = export(model, card, {name: values[::20] for name, values in validation.items()})
    bundle.save(folder)
    checkpoint.path.unlink()
    return bundle


def _split_time(archive: Archive, wanted: np.datetime64 | None) -> np.datetime64:
    """Return the first hour of validation, by default leaving it the last 15% of the reports."""
    present = (
        archive.checked[list(FORECAST_VARIABLES)].notnull().to_array().any(["variable", "station"])
    )
    times = archive.checked["time"].to_numpy()[present.to_numpy()]
    if len(times) < LEAST_HOURS:
        raise TailcastError(
            f"training needs at least {LEAST_HOURS} hours of wind, gust or rain, and the files "
            f"have {len(times)}; until there are more, use the portable model"
        )
    split = times[int(len(times) * (1 - _VALIDATION_SHARE))] if wanted is None else wanted
    if not times[24] < split < times[-24]:
        raise TailcastError(
            f"--validate-from {iso(split)} leaves nothing to train or to validate on: the reports "
            f"run from {iso(times[0])} to {iso(times[-1])}"
        )
    return split


def _learnable(archives: Sequence[Archive]) -> list[str]:
    """Return the variables with reports to learn from; the model forecasts no others."""
    return [
        name
        for name in FORECAST_VARIABLES
        if any(np.isfinite(verifying(archive.checked, name)).sum() >= 100 for archive in archives)
    ]


def _every_feature(archive: Archive) -> InputSpec:
    features = Features(archive.checked.isel(station=[0], time=slice(1)))
    first = np.zeros(1, dtype=int)
    return {
        name: list(getattr(features, name)(first, first)) for name in ("station", "around", "scale")
    }


def _validation(archive: Archive, spec: InputSpec, split: np.datetime64) -> Cases:
    """Return a fixed sample of the cases issued from `split` on, with no mishaps."""
    checked = archive.checked.sel(time=slice(split - HISTORY_HOURS * HOUR, None))
    wanted = reporting(checked) & (checked["time"].to_numpy() >= split)
    wanted &= np.random.default_rng(0).random(wanted.shape) < _VALIDATION_CASES / wanted.sum()
    found = cases(spec, checked, checked, wanted)
    if found is None:
        raise TailcastError(f"no report from {iso(split)} on can verify a forecast")
    return found


def _fingerprint(archives: Sequence[Archive], settings: dict[str, Any]) -> str:
    digest = hashlib.sha256(repr(settings).encode())
    for archive in archives:
        for variable in VARIABLES:
            digest.update(archive.checked[variable].to_numpy().tobytes())
    return digest.hexdigest()
