"""Every model against the true quantiles of the synthetic sets, and how often quantiles cross."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.distributions.law import Array
from tailcast_training.studies.output import Results
from tailcast_training.studies.quantile_nets import plots
from tailcast_training.studies.quantile_nets.models import Plan, Problem
from tailcast_training.studies.quantile_nets.sets import SETS
from tailcast_training.studies.quantiles import crossed, quantile_crps
from tailcast_training.studies.replicates import Sample

HELD_OUT = 1000  # cases to validate on, and as many to score
# For sets 1 to 3. Table S2: test cases that cross. Table S3: the share of members with none.
_PAPER = {
    "RBLQNN": ((2.1, 26.5, 0.0), (0.38, 0.48, 0.98)),
    "unweighted": ((6.06, 266.2, 0.5), (0.02, 0.0, 0.79)),
    "no bias": ((5.5, 258.8, 1.1), (0.05, 0.0, 0.76)),
    "cumulative": ((0.0, 0.0, 0.0), (1.0, 1.0, 1.0)),
}
_MODELS = (*_PAPER, "Gaussian", "linear")


def run(plan: Plan, results: Results) -> None:
    """Fit each set with every model, and write the tables and plots."""
    scores, crossings, fits = [], [], []
    for number, chosen in SETS.items():
        random = np.random.default_rng([plan.schedule.seed, number])
        drawn = (chosen.draw(n, random) for n in (plan.cases, HELD_OUT, HELD_OUT))
        training, validation, test = (Sample(x[None, :, None], y[None]) for x, y in drawn)
        problem = Problem(f"set {number}", training, validation, test.inputs, chosen.standardise)
        found = {model: problem.quantiles(model, plan.members, plan) for model in _MODELS}
        x = test.inputs[0, :, 0]
        truth = chosen.quantiles(x)
        for model, quantiles in {**found, "truth": truth[None]}.items():
            scores.append({"set": number, "model": model, **_scores(quantiles, truth, test)})
        crossings += [_crossings(number, model, found[model]) for model in _PAPER]
        fits.append(plots.Fit(number, x, test.observed[0], truth, found))
    table = pd.DataFrame(crossings)
    results.table("synthetic", pd.DataFrame(scores), numbers=".4f")
    results.table("crossings", table, numbers=".2f")
    results.plot("quantiles", plots.quantiles(fits))
    results.plot("errors", plots.errors(fits))
    results.plot("crossings", plots.crossings(table))


def _scores(quantiles: Array, truth: Array, test: Sample) -> dict[str, float]:
    errors = np.abs(quantiles - truth).mean(axis=(1, 2))
    return {
        "quantile error": errors.mean(),
        "its deviation between members": errors.std(),
        "CRPS": quantile_crps(quantiles, test.observed).mean(),
    }


def _crossings(number: int, model: str, quantiles: Array) -> dict[str, Any]:
    counts, (table_s2, table_s3) = crossed(quantiles).sum(axis=1), _PAPER[model]
    return {
        "set": number,
        "model": model,
        "cases that cross": counts.mean(),
        "paper, S2": table_s2[number - 1],
        "members with none": np.mean(counts == 0),
        "paper, S3": table_s3[number - 1],
    }
