"""Out-of-distribution verdicts: whether a forecast rests on inputs that its model knows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The levels at which a card records the severity of its validation cases.
LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999])


@dataclass(frozen=True)
class Finding:
    """One check of one input, for every case. From a `severity` of 1 up, the case is flagged."""

    input: str
    kind: str
    severity: NDArray
    explain: Callable[[int], str]


@dataclass(frozen=True)
class Verdicts:
    """The findings about a batch of cases, and the `usual` severities to rank them among."""

    findings: Sequence[Finding]
    usual: Sequence[float] = ()

    @cached_property
    def severities(self) -> NDArray:
        """The severities, of shape (findings, cases); zero where one could not be judged."""
        return np.nan_to_num([finding.severity for finding in self.findings], posinf=1e6)

    @cached_property
    def severity(self) -> NDArray:
        """The worst severity of each case."""
        return self.severities.max(axis=0)

    @property
    def flag(self) -> NDArray[np.bool_]:
        """Whether each case is out of distribution."""
        return self.severity >= 1

    @cached_property
    def score(self) -> NDArray:
        """The share of the model's validation cases that were less unusual than each case."""
        known, levels = np.r_[0, self.usual], np.r_[0, LEVELS[: len(self.usual)]]
        beyond = 1 - (1 - levels[-1]) / (1 + np.maximum(self.severity - known[-1], 0))
        return np.where(self.severity > known[-1], beyond, np.interp(self.severity, known, levels))

    def calibration(self) -> list[float]:
        """Return what a card records as the usual severities, if these are its validation cases."""
        return np.quantile(self.severity, LEVELS).round(4).tolist()

    def of(self, case: int) -> dict[str, Any]:
        """Return the flag, score and reasons of one case, the gravest reason first."""
        severity = self.severities[:, case]
        reasons: dict[tuple[str, str], dict[str, str]] = {}
        for index in np.argsort(-severity)[: np.sum(severity >= 1)]:
            found = self.findings[index]
            reason = {"input": found.input, "kind": found.kind, "message": found.explain(case)}
            reasons.setdefault((found.input, found.kind), reason)
        score = round(float(self.score[case]), 5)
        return {"flag": bool(reasons), "score": score, "reasons": list(reasons.values())}
