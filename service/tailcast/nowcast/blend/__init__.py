"""The blend: what the verified past says about correcting a model, and about trusting guidance.

Each source of guidance has its own predictors, and so has having none. A forecast takes those that
have done best among the sources in hand, so guidance that stops or is useless is passed over.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailcast.clock import HOUR, seconds
from tailcast.distributions.reporting import interval
from tailcast.nowcast.blend import regression
from tailcast.nowcast.blend.corrections import Correction, Named, RainCorrection, WindCorrection
from tailcast.nowcast.blend.regression import Evidence
from tailcast.nowcast.forecast import Forecasts
from tailcast.nowcast.guidance import Outlook
from tailcast.nowcast.ordering import Key, Laws
from tailcast.nowcast.outcomes import outcomes
from tailcast.variables import LEADS, Horizon

# A day's weights come from the 24 issues before this hour of the day before, all verified by then.
LAG = (LEADS[-1] + 1) * HOUR
UNGUIDED = ""
_DOUBT = 3.0  # how far behind having none a source may be, in log-likelihood, and still be used
_GAIN_KEPT_EACH_DAY = 0.5 ** (1 / 60)


@dataclass
class Blend:
    """What has been learnt for the UTC day `day`, as named arrays with a row for each station.

    The last row is for any station that has none of its own.
    """

    day: np.datetime64
    stations: list[str] = field(default_factory=list)
    arrays: dict[str, NDArray] = field(default_factory=dict)

    def apply(
        self, forecasts: Forecasts, outlooks: Mapping[str, Outlook], keys: Iterable[Key]
    ) -> tuple[Laws, dict[str, NDArray[np.bool_]]]:
        """Return the blended laws at `keys`, and the cases for which each source was used."""
        rows = pd.Index(self.stations).get_indexer(forecasts.ids)
        laws: Laws = {}
        used = {source: np.zeros(len(rows), dtype=bool) for source in outlooks}
        for correction in _corrections(forecasts, keys):
            predicted = self._predict(correction, UNGUIDED, correction.terms(None), rows)
            best, choice = np.full(correction.shape, -_DOUBT), np.full(correction.shape, -1)
            for index, (source, outlook) in enumerate(outlooks.items()):
                gains = self._array(_name("gain", correction, source), correction.shape[1:])
                gain = gains[rows] + gains.mean(axis=0)
                better = correction.covered(outlook) & (gain > best)
                guided = self._predict(correction, source, correction.terms(outlook), rows)
                predicted = {
                    name: np.where(better, guided[name], predicted[name]) for name in guided
                }
                best, choice = np.where(better, gain, best), np.where(better, index, choice)
            for index, source in enumerate(outlooks):
                used[source] |= (choice == index).any(axis=1)
            law, count = correction.corrected(predicted), len(correction.horizons)
            laws |= {
                (correction.variable, h): law[i::count] for i, h in enumerate(correction.horizons)
            }
        return laws, used

    def learn(
        self, forecasts: Forecasts, outlooks: Mapping[str, Outlook], keys: Iterable[Key]
    ) -> None:
        """Take in one day of forecasts, whose outcomes are among their observations by now."""
        rows = self._enrol(forecasts.ids)
        for correction in _corrections(forecasts, keys):
            checked, cases = forecasts.features.checked, (forecasts.stations, forecasts.hours)
            observed = outcomes(checked, correction.variable, correction.horizons, *cases)
            known = ~np.isnan(observed)
            bounds = interval(np.nan_to_num(observed), correction.now["resolution"]).reshape(-1, 2)
            unguided = self._update(correction, UNGUIDED, None, rows, bounds, known)
            for source, outlook in outlooks.items():
                usable = known & correction.covered(outlook)
                if usable.any():
                    guided = self._update(correction, source, outlook, rows, bounds, usable)
                    name = _name("gain", correction, source)
                    gain = _GAIN_KEPT_EACH_DAY * self._array(name, correction.shape[1:])
                    np.add.at(gain, rows, (guided - unguided) * usable * _weights(correction))
                    self.arrays[name] = gain

    def _predict(self, correction: Correction, source: str, terms: Named, rows: NDArray) -> Named:
        weights = {
            name: self.arrays.get(_name(f"weights {name}", correction, source)) for name in terms
        }
        return {
            name: np.zeros(correction.shape) if w is None else (terms[name] * w[rows]).sum(axis=-1)
            for name, w in weights.items()
        }

    def _update(
        self,
        correction: Correction,
        source: str,
        outlook: Outlook | None,
        rows: NDArray,
        bounds: NDArray,
        usable: NDArray,
    ) -> NDArray:
        """Learn one source's predictors, and return the log-likelihood that they had before."""
        terms = correction.terms(outlook)
        predicted = self._predict(correction, source, terms, rows)
        found, likelihood = correction.evidence(predicted, bounds)
        weight = usable * _weights(correction)
        for name, evidence in found.items():
            weighted = (
                x.reshape(weight.shape) * weight for x in (evidence.score, evidence.information)
            )
            key, (horizons, size) = _name(f"sums {name}", correction, source), terms[name].shape[1:]
            sums = self._array(key, (horizons, size, size + 1))
            self.arrays[key] = regression.accumulate(
                sums, rows, terms[name], predicted[name], Evidence(*weighted)
            )
            weights = regression.solve(self.arrays[key], correction.PRIORS[name])
            self.arrays[_name(f"weights {name}", correction, source)] = weights
        return likelihood.reshape(weight.shape)

    def _array(self, name: str, shape: tuple[int, ...]) -> NDArray:
        return self.arrays.setdefault(name, np.zeros((len(self.stations) + 1, *shape), np.float32))

    def _enrol(self, ids: NDArray) -> NDArray:
        """Give new stations a copy of the spare row, and return the row of each of `ids`."""
        if new := sorted(set(ids) - set(self.stations)):
            rows = np.arange(len(self.stations) + len(new) + 1).clip(max=len(self.stations))
            self.arrays = {name: array[rows] for name, array in self.arrays.items()}
            self.stations = [*self.stations, *new]
        return pd.Index(self.stations).get_indexer(ids)


def _name(what: str, correction: Correction, source: str) -> str:
    return f"{what} {correction.variable} {source}"


def _weights(correction: Correction) -> NDArray:
    """Count a case as a fraction: forecasts that overlap in time share their errors."""
    return np.array([2 / (2 + lead) for lead, _ in correction.horizons])


def _corrections(forecasts: Forecasts, keys: Iterable[Key]) -> Iterable[Correction]:
    horizons: dict[str, list[Horizon]] = {}
    for variable, horizon in sorted(keys):
        horizons.setdefault(variable, []).append(horizon)
    for variable, wanted in horizons.items():
        kind = RainCorrection if variable == "precipitation" else WindCorrection
        yield kind(variable, wanted, forecasts.law(variable, wanted), _now(forecasts, variable))


def _now(forecasts: Forecasts, variable: str) -> Named:
    """Return what the corrections use of the issue hour, each of shape (cases, 1)."""
    grids = {
        name: forecasts.features.at(name, forecasts.stations, forecasts.hours)
        for name in ("scale", "u", "v")
    }
    speed = np.maximum(np.hypot(grids["u"], grids["v"]), 0.1)
    now = {
        "value": forecasts.at_issue(variable),
        "resolution": forecasts.at_issue(f"resolution_{variable}"),
        "hour": seconds(forecasts.issued) // 3600 % 24,
        "scale": grids["scale"],
        "u": grids["u"] / speed,
        "v": grids["v"] / speed,
    }
    return {name: values[:, None] for name, values in now.items()}
