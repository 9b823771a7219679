"""Out-of-distribution verdicts: whether a forecast rests on inputs that its model knows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Finding:
    """One check of one input, for every case. From a `severity` of 1 up, the case is flagged."""

    input: str
    kind: str
    severity: NDArray
    explain: Callable[[int], str]


@dataclass(frozen=True)
class Verdicts:
    """The findings about a batch of cases."""

    findings: Sequence[Finding]

    @cached_property
    def severities(self) -> NDArray:
        """The severities, of shape (findings, cases); zero where one could not be judged."""
        return np.nan_to_num([finding.severity for finding in self.findings])

    @cached_property
    def score(self) -> NDArray:
        """The worst severity of each case."""
        return self.severities.max(axis=0)

    @property
    def flag(self) -> NDArray[np.bool_]:
        """Whether each case is out of distribution."""
        return self.score >= 1

    def of(self, case: int) -> dict[str, Any]:
        """Return the flag, score and reasons of one case, the gravest reason first."""
        severity = self.severities[:, case]
        grave = [self.findings[i] for i in np.argsort(-severity)[: np.sum(severity >= 1)]]
        return {
            "flag": bool(grave),
            "score": round(float(self.score[case]), 4),
            "reasons": [
                {"input": f.input, "kind": f.kind, "message": f.explain(case)} for f in grave
            ],
        }
