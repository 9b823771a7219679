"""The training table of Barnes, Barnes & DeMaria (2023), in its early and its full version."""

import io
import itertools
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from tailcast.errors import ReadError, TailcastError
from tailcast.feeds.nhc import plain_files
from tailcast.feeds.nhc.bulletins import ENVIRONMENT, MEMBERS
from tailcast.feeds.source import Source

# Each column, by the names that the versions give it.
_SPELLINGS = {
    "lead": ("ftime(hr)", "FHOUR"),
    "error": ("OBDV", "y01"),
    "DSHP": ("DSDV", "DS02"),
    "LGEM": ("LGDV", "LG02"),
    "HWFI": ("HWDV", "HWFI"),
    "AVNI": ("AVDV", "AVNI"),
    "consensus": ("VMXC",),
    "change": ("DV12",),
    "latitude": ("SLAT",),
    "sst": ("SSTN",),
    "shear": ("SHDC",),
    "land": ("DTL",),
}
_IDENTITY = {
    "storm": ("ATCF", "ATCFID"),
    "year": ("Date", "YEAR"),
    "time": ("time", "MMDDHH"),
    "start": ("VMAX0",),
    "members": ("NCI",),
}
_SUBSETS = np.array([s for s in itertools.product([True, False], repeat=4) if sum(s) >= 2])
_LARGEST_BYTES = 2**26


def is_table(path: Path) -> bool:
    """Tell whether a file is the authors' table. Station archives are too large to look into."""
    with suppress(ReadError, OSError):
        if path.is_file() and path.stat().st_size < _LARGEST_BYTES:
            return any(map(_recognises, itertools.islice(plain_files([path]), 1)))
    return False


def read_table(paths: Iterable[Path]) -> pd.DataFrame:
    """Return a case for each row, with each member's own wind and the wind `observed`.

    The early version names no storms, so it needs a CSV of its rows' identities beside it. The
    start intensity there is the best track's, which `hindsight` marks.
    """
    tables, identities = [], None
    for source in plain_files(paths):
        if _recognises(source):
            tables.append((source.name, _parse(source)))
        elif source.head.startswith("row,lead,atcf_id"):
            identities = _identities(source)
        else:
            raise ReadError(source.name, "is neither the authors' table nor its rows' identities")
    if not tables:
        raise TailcastError("none of the files is the authors' table, with columns such as VMXC")
    cases = pd.concat(_cases(_identified(name, rows, identities)) for name, rows in tables)
    cases = cases.dropna(subset=["observed", "start"])
    return cases.drop_duplicates(["storm", "issued", "lead"], keep="last", ignore_index=True)


def _recognises(source: Source) -> bool:
    return {"VMXC", "SHDC"} <= set(source.head.lstrip().partition("\n")[0].split())


def _parse(source: Source) -> pd.DataFrame:
    try:
        rows = pd.read_csv(io.StringIO(source.text()), sep=r"\s+", dtype=str, na_filter=False)
        wanted = _SPELLINGS | (_IDENTITY if "VMAX0" in rows else {})
        found = {name: [x for x in known if x in rows] for name, known in wanted.items()}
        if absent := [wanted[name][0] for name, columns in found.items() if not columns]:
            raise ReadError(source.name, f"the table lacks the columns {', '.join(absent)}")
        rows = pd.DataFrame({name: rows[columns[0]] for name, columns in found.items()})
        numbers = rows.columns.difference(["storm", "year", "time"])
        rows[numbers] = rows[numbers].astype(float).replace(-9999, np.nan)
        if "storm" in rows:
            rows["storm"] = rows["storm"].str[:4] + rows["year"]
            times = rows["year"] + rows["time"].str.zfill(6)
            rows["issued"] = pd.to_datetime(times, format="%Y%m%d%H")
    except ValueError as error:
        cause = str(error).strip().partition("\n")[0]
        raise ReadError(source.name, f"a row is damaged ({cause}); download it again") from None
    return rows


def _identities(source: Source) -> pd.DataFrame:
    try:
        rows = pd.read_csv(io.StringIO(source.text()), index_col="row", dtype={"init": str})
        issued, start = pd.to_datetime(rows["init"], format="%Y%m%d%H"), rows["best_vmax0"]
        return rows.assign(storm=rows["atcf_id"], issued=issued, start=start.astype(float))
    except (KeyError, ValueError):
        wanted = "row, lead, atcf_id, init (YYYYMMDDHH) and best_vmax0"
        raise ReadError(source.name, f"each row needs {wanted}") from None


def _identified(name: str, rows: pd.DataFrame, identities: pd.DataFrame | None) -> pd.DataFrame:
    if "storm" in rows:
        return rows.assign(hindsight=False)
    if identities is None:
        raise ReadError(name, "this version names no storms; add the CSV of its rows' identities")
    if not np.array_equal(identities["lead"].reindex(rows.index), rows["lead"]):
        raise ReadError(name, "the CSV of identities is for another table: the leads differ")
    return rows.join(identities[["storm", "issued", "start"]]).assign(hindsight=True)


def _cases(rows: pd.DataFrame) -> pd.DataFrame:
    winds = rows[list(MEMBERS)].add(rows["consensus"], axis=0).round().where(_present(rows))
    kept = rows[["storm", "issued", "lead", "start", "change", *ENVIRONMENT, "hindsight"]]
    cases = kept.join(winds).assign(observed=(rows["consensus"] + rows["error"]).round())
    return cases[winds.count(axis=1) >= 2].astype({"lead": int, "issued": "datetime64[s]"})


def _present(rows: pd.DataFrame) -> np.ndarray:
    """Tell which members were there: the most whose winds are whole and average to the consensus.

    A missing one has a deviation of zero, or one that is left over from a shorter lead.
    """
    deviations = rows[list(MEMBERS)].fillna(1e3).to_numpy()
    winds = deviations + rows[["consensus"]].to_numpy()
    fractional = np.abs(winds - winds.round()) > 0.15
    faults = 2 * (np.abs(deviations @ _SUBSETS.T) > 0.25) + (fractional @ _SUBSETS.T)
    if "members" in rows:
        faults += 4 * (rows[["members"]].to_numpy() != _SUBSETS.sum(axis=1))
    return _SUBSETS[np.argmin(4 * faults - _SUBSETS.sum(axis=1), axis=1)]
