"""The one training loop: seeded, stopped early, and resumable."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tailcast.errors import TailcastError
from tailcast.progress import console, track
from tailcast_training.checkpoint import Checkpoint

Cases = Mapping[str, Tensor]
_WARM_UP = 0.02
_AVERAGE_OVER = 0.03  # of the whole schedule


@dataclass(frozen=True)
class Schedule:
    """How long and how fast to train."""

    epochs: int = 30
    patience: int = 8
    batch_size: int = 512
    learning_rate: float = 2e-3
    weight_decay: float = 0.1
    seed: int = 0


@dataclass
class History:
    """The validation loss after each epoch."""

    losses: list[float] = field(default_factory=list)

    @property
    def best_epoch(self) -> int:
        """The epoch, counted from 1, whose weights are kept."""
        return int(np.argmin(self.losses)) + 1

    def finished(self, schedule: Schedule) -> bool:
        """Tell whether the epochs are used up, or the patience is."""
        done = len(self.losses)
        return done >= schedule.epochs or (done > 0 and done - self.best_epoch >= schedule.patience)


def fit(
    model: Any,
    draw: Callable[[np.random.Generator], Cases],
    validation: Cases,
    schedule: Schedule,
    checkpoint: Checkpoint | None = None,
) -> History:
    """Train a module on its `loss(batch)`, and leave it on the CPU with its best weights.

    `draw` gives an epoch's cases. What is validated and kept is a running average of the weights.
    Each epoch's randomness comes from the seed and its number, so a resumed run equals a whole one.
    """
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    model.to(device)
    average, best = copy.deepcopy(model).eval(), copy.deepcopy(model)
    optimiser = torch.optim.AdamW(
        model.parameters(), betas=(0.9, 0.98), weight_decay=schedule.weight_decay, fused=True
    )
    modules = torch.nn.ModuleDict({"model": model, "average": average, "best": best})
    history = History(checkpoint.restore(modules, optimiser) if checkpoint else [])
    while not history.finished(schedule):
        epoch = len(history.losses)
        random = np.random.default_rng([schedule.seed, epoch])
        torch.manual_seed(random.integers(2**63))
        _train_epoch(model, average, optimiser, draw(random), schedule, epoch)
        history.losses.append(mean_loss(average, validation))
        if not math.isfinite(history.losses[-1]):
            raise TailcastError("training diverged; try a lower --learning-rate")
        if history.best_epoch == epoch + 1:
            best.load_state_dict(average.state_dict())
        console.print(f"epoch {epoch + 1}: validation loss {history.losses[-1]:.4f}")
        if checkpoint:
            checkpoint.save(modules, optimiser, history.losses)
    model.load_state_dict(best.state_dict())
    model.cpu().eval()
    return history


def size(cases: Cases) -> int:
    """Return the number of cases."""
    return len(next(iter(cases.values())))


@torch.no_grad()
def mean_loss(model: Any, cases: Cases) -> float:
    """Return the loss over all `cases`."""
    parts = _batches(model, cases, torch.arange(size(cases)).split(1024))
    return sum(float(model.loss(batch)) * size(batch) for batch in parts) / size(cases)


def _train_epoch(
    model: Any,
    average: torch.nn.Module,
    optimiser: torch.optim.Optimizer,
    cases: Cases,
    schedule: Schedule,
    epoch: int,
) -> None:
    model.train()
    rows = torch.randperm(size(cases)).tensor_split(math.ceil(size(cases) / schedule.batch_size))
    blend = min(1.0, 1 / (_AVERAGE_OVER * schedule.epochs * len(rows)))
    weights, averaged = list(model.parameters()), list(average.parameters())
    batches = track(_batches(model, cases, rows), f"Epoch {epoch + 1}", len(rows))
    for step, batch in enumerate(batches, start=1):
        done = (epoch + step / len(rows)) / schedule.epochs
        for group in optimiser.param_groups:
            group["lr"] = schedule.learning_rate * min(done / _WARM_UP, 1.02 - done)
        optimiser.zero_grad()
        model.loss(batch).backward()
        torch.nn.utils.clip_grad_norm_(weights, 1.0, foreach=True)
        optimiser.step()
        with torch.no_grad():
            for slow, fast in zip(averaged, weights, strict=True):
                slow.lerp_(fast, blend if epoch else max(blend, 2 / (step + 1)))


def _batches(model: torch.nn.Module, cases: Cases, rows: tuple[Tensor, ...]) -> Iterator[Cases]:
    device = next(model.parameters()).device
    for chosen in rows:
        yield {name: values.index_select(0, chosen).to(device) for name, values in cases.items()}
