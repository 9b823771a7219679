"""Input that was rejected, is stale, or is largely missing."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from tailcast import trailing
from tailcast.feeds.quality import Verdict
from tailcast.inference.ood import Finding
from tailcast.nowcast.flags.cases import Cases, Habits
from tailcast.variables import UNITS, VARIABLES, in_words

STALE_HOURS = 2
_RECENT_HOURS = 6
_MISSING_SHARE = 0.5
_CERTAIN = 3.0  # the severity of what is known to be wrong
# A direction is absent in every calm, and an airport's gust in most hours.
_REGULAR = [name for name in VARIABLES if name not in ("wind_direction", "wind_gust")]
_WHY = {
    Verdict.RANGE: "is physically impossible; check the sensor and its unit",
    Verdict.SPIKE: "is a leap that no other sensor at the station bears out",
    Verdict.STUCK: "has not changed for so long that the sensor is taken to be stuck",
}


def habits(checked: xr.Dataset, keep: int) -> Habits:
    """Return where a station has sent each variable in about the last week."""
    sent = {name: checked[f"reported_{name}"].to_numpy() for name in _REGULAR}
    return {f"has {x}": trailing.count(sent[x], trailing.MONTH // 4, keep) > 0 for x in sent}


def findings(cases: Cases) -> Iterator[Finding]:
    """Yield the findings."""
    yield from (_rejected(cases, name) for name in VARIABLES)
    present = np.array([~np.isnan(cases.grid(f"reported_{name}")) for name in VARIABLES])
    silent = cases.at(trailing.streak(present.sum(axis=0) == 0))
    yield Finding(
        "observations",
        "stale",
        silent / STALE_HOURS,
        lambda case: f"The station's last report is {silent[case]} hours older than the forecast.",
    )
    yield _missing(cases, present[[VARIABLES.index(name) for name in _REGULAR]])


def _rejected(cases: Cases, name: str) -> Finding:
    verdict, value = (cases.at(cases.grid(f"{kind}_{name}")) for kind in ("verdict", "reported"))
    return Finding(
        name,
        "rejected",
        _CERTAIN * (verdict > 0),
        lambda case: (
            f"Quality control rejected the {in_words(name)}: {value[case]:g} {UNITS[name]} "
            f"{_WHY[Verdict(verdict[case])]}."
        ),
    )


def _missing(cases: Cases, present: np.ndarray) -> Finding:
    """Count the last hours' gaps among the variables that the station has, or had lately."""
    has = np.array([cases.at(cases.habits[f"has {name}"]) for name in _REGULAR])
    recent = np.array([cases.at(trailing.total(grid, _RECENT_HOURS)) for grid in present])
    share = 1 - recent.sum(axis=0) / (_RECENT_HOURS * np.maximum(has.sum(axis=0), 1))

    def explain(case: int) -> str:
        lacking = has[:, case] & (recent[:, case] < _RECENT_HOURS)
        names = (
            ", ".join(in_words(name) for name in np.array(_REGULAR)[lacking]) or "every variable"
        )
        return f"{share[case]:.0%} of the last {_RECENT_HOURS} hours' reports are missing: {names}."

    return Finding("observations", "missing", share / (_MISSING_SHARE + 1e-3), explain)
