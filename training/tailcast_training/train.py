"""From station files to a nowcast bundle."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from tailcast.clock import HOUR, floor_hour, iso
from tailcast.errors import TailcastError
from tailcast.feeds import ReadOptions
from tailcast.feeds.patches import PATCH_FIELDS
from tailcast.feeds.quality import verifying
from tailcast.inference.bundle import Bundle, Card, Output
from tailcast.inference.session import Model
from tailcast.nowcast.features import Features, InputSpec
from tailcast.nowcast.flags import novelty
from tailcast.nowcast.forecast import Forecasts
from tailcast.storage.database import Database
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, UNITS, VARIABLES
from tailcast_training import describe
from tailcast_training.adapt import architecture_of, inherit
from tailcast_training.archive import Archive, Sample, draw
from tailcast_training.checkpoint import Checkpoint
from tailcast_training.export import export
from tailcast_training.heads import DEFAULT_HEADS, choose_heads
from tailcast_training.loop import Schedule, fit
from tailcast_training.networks import NETWORKS
from tailcast_training.nowcaster import Architecture, Nowcaster

LEAST_HOURS = 240
_VALIDATION_SHARE = 0.15
_VALIDATION_CASES = 40_000
_CHECKPOINT_FILE = "training.checkpoint"


@dataclass(frozen=True)
class Recipe:
    """What to train on, and how. What is left open comes from `base`, or else from the defaults."""

    files: Sequence[Path]
    extra: Sequence[Path] = ()  # another network's files, all for training
    database: Database | None = None  # in place of the files
    options: ReadOptions = field(default_factory=ReadOptions)
    validate_from: np.datetime64 | None = None
    to: np.datetime64 | None = None
    base: Bundle | None = None
    network: str | None = None
    heads: Sequence[str] = ()
    members: int | None = None
    epoch_cases: int | None = None
    schedule: Schedule = field(default_factory=Schedule)
    credit: str = ""

    def architecture(self) -> Architecture:
        """Return the architecture that is asked for."""
        usual = (
            Architecture("attention", {}) if self.base is None else architecture_of(self.base.card)
        )
        network = self.network or usual.network
        if network not in NETWORKS:
            raise TailcastError(
                f"there is no network {network!r}; choose from {', '.join(NETWORKS)}"
            )
        if self.base is not None and not issubclass(NETWORKS[network], NETWORKS[usual.network]):
            raise TailcastError(f"a {network} network cannot go on from a {usual.network} one")
        heads = choose_heads(self.heads, DEFAULT_HEADS | dict(usual.heads))
        return Architecture(network, heads, self.members or usual.members)


def train(recipe: Recipe, folder: Path) -> Bundle:
    """Train a model and write its bundle to `folder`, resuming any run that was cut short there."""
    architecture = recipe.architecture()
    kind = NETWORKS[architecture.network]
    options = replace(recipe.options, patches=bool(PATCH_FIELDS.keys() & kind.INPUTS))
    if recipe.database is None:
        archive = Archive.read(recipe.files, options)
    else:
        archive = Archive.stored(recipe.database, with_patches=options.patches)
    if options.patches and not archive.patches:
        raise TailcastError("the hybrid network needs AROME or ARPEGE beside the observations")
    if recipe.to is not None:
        archive = archive.before(floor_hour(recipe.to) + HOUR)
    split = _split_time(archive, recipe.validate_from)
    archives = [archive.before(split)]
    if recipe.extra:
        archives.append(Archive.read(recipe.extra, options))
    heads = {name: architecture.heads[name] for name in _learnable(archives)}
    architecture = replace(architecture, heads=heads)
    spec = input_spec(archive, architecture.network, recipe.base)
    held_out = Sample.after(archive, split, min(_VALIDATION_CASES, kind.EPOCH_CASES // 4))
    validation = held_out.cases(spec)
    most = recipe.epoch_cases or kind.EPOCH_CASES
    count = min(most, sum(part.station_hours for part in archives))
    # A small archive takes smaller batches, or an epoch would be only a few steps.
    schedule = replace(
        recipe.schedule, batch_size=min(recipe.schedule.batch_size, max(count // 32, 64))
    )
    epoch = partial(draw, archives, spec, count)

    torch.manual_seed(recipe.schedule.seed)
    model = Nowcaster(spec, architecture)
    model.standardise_on(
        draw(archives, spec, min(count, 150_000), np.random.default_rng(recipe.schedule.seed))
    )
    if recipe.base is not None:
        inherit(model, recipe.base)
    folder.mkdir(parents=True, exist_ok=True)
    training = {
        "data": [describe.coverage(part.checked) for part in archives],
        "base": recipe.base and f"{recipe.base.card.name}@{recipe.base.card.version}",
        "architecture": asdict(architecture),
        "settings": asdict(schedule) | {"epoch_cases": count},
    }
    checkpoint = Checkpoint(folder / _CHECKPOINT_FILE, _fingerprint(archives, training))
    history = fit(model, epoch, validation, schedule, checkpoint)

    card = Card(
        name=folder.resolve().name,
        product="nowcast",
        inputs={name: list(features) for name, features in spec.items()},
        outputs={name: Output(law=model.law(name), unit=UNITS[name]) for name in heads},
        horizons=list(HORIZONS),
        training=training | {"credit": recipe.credit, "best_epoch": history.best_epoch},
        scores={
            "from": iso(split),
            "to": iso(archive.checked["time"].to_numpy()[-1]),
            "loss": round(min(history.losses), 4),
        },
        limits=describe.limits(archives),
        reference=novelty.reference(
            [part.checked for part in archives], recipe.base.card.reference if recipe.base else None
        ),
    )
    bundle = export(model, card, {name: values[::20] for name, values in validation.items()})
    forecasts = Forecasts.of(Model(bundle), held_out.features, held_out.stations, held_out.hours)
    bundle.card.scores["crps"] = describe.scores(forecasts, archives[0].checked)
    bundle.card.reference["severities"] = forecasts.verdicts.calibration()
    bundle.save(folder)
    checkpoint.path.unlink()
    return bundle


def input_spec(archive: Archive, network: str, base: Bundle | None = None) -> InputSpec:
    """Return the features of each input: those that `base` had, or else all that there are."""
    features = Features(archive.checked.isel(time=slice(1)))
    spec = {name: features.names(name) for name in (*NETWORKS[network].INPUTS, "scale")}
    inherited = {} if base is None else base.card.inputs
    return spec | {name: names for name, names in inherited.items() if name != "identity"}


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


def _fingerprint(archives: Sequence[Archive], settings: dict[str, Any]) -> str:
    digest = hashlib.sha256(repr(settings).encode())
    for archive in archives:
        for variable in VARIABLES:
            digest.update(archive.checked[variable].to_numpy().tobytes())
    return digest.hexdigest()
