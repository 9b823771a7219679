"""The checks behind a station forecast's out-of-distribution flag.

A network's own spread does not grow when its inputs are strange (Lagerquist et al. 2023), so these
look at the inputs themselves. None of them knows of any particular fault.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from tailcast.inference.ood import Verdicts
from tailcast.nowcast.flags import agreement, gaps, novelty, steadiness
from tailcast.nowcast.flags.cases import Cases, Habits


def habits(checked: xr.Dataset, keep: int) -> Habits:
    """Return what judging the last `keep` hours needs of each station's longer past."""
    return (
        agreement.habits(checked, keep)
        | steadiness.habits(checked, keep)
        | gaps.habits(checked, keep)
    )


def assess(
    reference: Mapping[str, Any],
    checked: xr.Dataset,
    stations: NDArray,
    hours: NDArray,
    *,
    known: Habits | None = None,
) -> Verdicts:
    """Judge each case against a card's `reference`, its neighbours and its own past.

    Where `checked` is only the end of a longer record, the `known` habits come from all of it.
    """
    cases = Cases(checked, stations, hours, known or {})
    cases = cases if known else replace(cases, habits=habits(checked, cases.span))
    disagreements, witnesses = agreement.findings(cases)
    findings = [
        *novelty.findings(reference, cases, witnesses),
        *disagreements,
        *steadiness.findings(cases),
        *gaps.findings(cases),
    ]
    return Verdicts(findings, reference.get("severities", ()))
