"""The checks behind a station forecast's out-of-distribution flag.

A network's own spread does not grow when its inputs are strange (Lagerquist et al. 2023), so these
look at the inputs themselves. None of them knows of any particular fault.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from tailcast.inference.ood import Verdicts
from tailcast.nowcast.flags import gaps, novelty, steadiness
from tailcast.nowcast.flags.agreement import Agreement
from tailcast.nowcast.flags.cases import Cases


def assess(
    reference: Mapping[str, Any], checked: xr.Dataset, stations: NDArray, hours: NDArray
) -> Verdicts:
    """Judge each case against a card's `reference`, its neighbours and its own past."""
    cases = Cases(checked, stations, hours)
    agreement = Agreement(cases)
    findings = [
        *novelty.findings(reference, cases, agreement.witness),
        *agreement.findings(),
        *steadiness.findings(cases),
        *gaps.findings(cases),
    ]
    return Verdicts(findings, reference.get("severities", ()))
