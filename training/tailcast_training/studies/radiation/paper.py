"""The figures that the paper's text gives, to put beside ours."""

import pandas as pd

KEYS = ["trained on", "method", "tested on", "target"]
_HYBRID, _MANY = "Bayesian + CRPS", "multi-model + CRPS"
_FIGURES = [
    ("clean", _HYBRID, "validation", "heating", "SSRAT", 0.14),
    ("light", _HYBRID, "validation", "heating", "SSRAT", 0.884),
    # Light training raises the test's ratio by 285%, to 0.520.
    ("clean", _HYBRID, "test", "heating", "SSRAT", 0.135),
    ("light", _HYBRID, "test", "heating", "SSRAT", 0.520),
    ("clean", _MANY, "validation", "heating", "CEF, %", 6.7),
    ("light", _MANY, "validation", "heating", "CEF, %", 0.26),
    ("clean", _MANY, "validation", "flux", "CEF, %", 7.6),
    ("light", _MANY, "validation", "flux", "CEF, %", 4.2),
    ("light", _HYBRID, "validation", "heating", "worst CEF, %", 5),
    ("light", _HYBRID, "test", "heating", "worst CEF, %", 14),
    ("clean", _HYBRID, "validation", "heating", "worst MAE", 3.91),
]


def beside(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each of the paper's figures with ours."""
    theirs = pd.DataFrame(_FIGURES, columns=[*KEYS, "score", "paper"])
    return theirs.merge(scores.melt(KEYS, var_name="score", value_name="ours"))
