"""Delimited text and workbooks as people save them, with the line number of every cell."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tailcast.csv_output import FORMULA_SIGNS
from tailcast.errors import ReadError
from tailcast.feeds.source import Source

IsHeader = Callable[[list[str]], bool]

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 100
_MISSING = frozenset(
    ["", "-", "--", "---", "–", "—", ".", "?", "m", "na", "n/a", "n.a.", "nan", "null", "none"]
) | {"missing", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "\\n"}
_SENTINELS = (-999.0, -999.9, -9999.0, -9999.9)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass
class Table:
    """Cells as text. Columns are found by their `key`, so case, spaces and accents do not count."""

    name: str
    header: list[str]
    cells: pa.Table
    lines: NDArray[np.int64]
    decimal: str | None = None

    def __contains__(self, column: str) -> bool:
        return key(column) in map(key, self.header)

    def error(self, row: int, cause: str) -> ReadError:
        """Return the error to raise about a row."""
        return ReadError(self.name, cause, int(self.lines[row]))

    def require(self, valid: NDArray[np.bool_], cause: str) -> None:
        """Refuse the file at the first row that is not `valid`."""
        if not valid.all():
            raise self.error(int(np.argmin(valid)), cause)

    def text(self, column: str) -> pd.Categorical:
        """Return a column's trimmed cells."""
        if column not in self:
            raise ReadError(self.name, f"there is no column {column!r}")
        cells = self.cells.column([key(name) for name in self.header].index(key(column)))
        encoded = cells.combine_chunks().dictionary_encode()
        trimmed = pd.Categorical([_trim(cell) for cell in encoded.dictionary.to_pylist()])
        return trimmed[encoded.indices.to_numpy()]

    def parse(self, column: str, parser: Callable[[str], Any]) -> NDArray:
        """Apply `parser` to each distinct cell; its `ValueError` refuses the file at that line."""
        return self._parse(column, self.text(column), parser)

    def _parse(self, column: str, cells: pd.Categorical, parser: Callable[[str], Any]) -> NDArray:
        values = []
        for code, cell in enumerate(cells.categories.tolist()):
            try:
                values.append(parser(cell))
            except ValueError as error:
                row = int(np.argmax(cells.codes == code))
                raise self.error(row, f"{column} {cell[:60]!r} {error}") from None
        return np.array(values)[cells.codes]

    def numbers(self, column: str) -> NDArray[np.float64]:
        """Return a column as numbers, NaN where a cell is marked as missing."""
        cells = self.text(column)
        if self.decimal:
            group = "," if self.decimal == "point" else "."
            ungrouped = re.compile(rf"(?<=\d)[{group}](?=\d{{3}}(?!\d))")
            return self._parse(column, cells, lambda cell: number(ungrouped.sub("", cell)))
        with_comma = [cell for cell in cells.categories.tolist() if "," in cell]
        if with_comma and all(map(_THOUSANDS_OR_DECIMALS.fullmatch, with_comma)):
            cause = f"the comma in {column} {with_comma[0]!r} may mark thousands or decimals"
            self.require(cells != with_comma[0], f"{cause}; write decimals with a point")
        return self._parse(column, cells, number).astype(np.float64)

    def joined(self, first: str, second: str) -> "Table":
        """Return a table whose one column `second` holds both columns, as a date and its time."""
        days = pd.Series(self.text(first), dtype="str").str.removesuffix(" 00:00:00")
        both = days + " " + pd.Series(self.text(second), dtype="str")
        return Table(self.name, [second], pa.table({second: both}), self.lines)

    def distinct(self, rows: pd.DataFrame, identity: list[str]) -> pd.DataFrame:
        """Drop repeats from the `rows` read here, and refuse two that contradict each other."""
        if not rows.duplicated(identity).any():
            return rows
        rows = rows.drop_duplicates()
        clashing = rows.index[rows.duplicated(identity)]
        if len(clashing):
            same = (rows[identity] == rows.loc[clashing[0], identity]).all(axis=1)
            what = " and ".join(name for name in identity if name != "period")
            raise self.error(
                clashing[0],
                f"repeats the {what} of line {self.lines[rows.index[same][0]]} with other "
                "values; keep one, or write UTC offsets if the clocks went back",
            )
        return rows


def key(heading: str) -> str:
    """Reduce a heading to its lower-case letters and digits."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def number(cell: str) -> float:
    """Read a number with a decimal point or comma, and perhaps marks between the thousands."""
    text = cell.strip().lower().replace("−", "-")
    if text in _MISSING:
        return math.nan
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text)
    if "," in text and "." in text:
        text = re.sub(r"[.,](?=\d{3}[.,])", "", text)
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or math.isinf(value := float(text)):
        raise ValueError("is not a number; correct it or leave the cell empty")
    return math.nan if value in _SENTINELS else value


def has_header(source: Source, is_header: IsHeader) -> bool:
    """Tell whether one of the first lines is a header that `is_header` accepts."""
    lines = _workbook_lines(source) if source.is_workbook else source.head.split("\n")
    return _find_header(lines, is_header) is not None


def read_table(source: Source, is_header: IsHeader) -> Table:
    """Read the rows below the first line that `is_header` accepts."""
    lines = _workbook_lines(source) if source.is_workbook else source.text().split("\n")
    found = _find_header(lines, is_header)
    if found is None:
        raise ReadError(source.name, f"no header in the first {_HEADER_WITHIN} lines")
    start, delimiter, header = found
    blank = f' \t\xa0"{delimiter}'
    kept = [
        index
        for index in range(start + 1, len(lines))
        if lines[index].strip(blank) and lines[index][0] != "#" and lines[index] != lines[start]
    ]
    numbers = np.array(kept, dtype=np.int64) + 1
    cells = _split_rows(source.name, [lines[index] for index in kept], numbers, delimiter, header)
    return Table(source.name, header, cells, numbers)


def _trim(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b")
    if cell.endswith('"') and cell.startswith(('"', '="')):  # ="007" keeps a spreadsheet's zeros
        return cell.removeprefix("=")[1:-1]
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_SIGNS) else cell


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [_trim(cell) for cell in next(csv.reader([line], delimiter=delimiter), [])]
    except csv.Error:
        return [line]


def _find_header(lines: list[str], is_header: IsHeader) -> tuple[int, str, list[str]] | None:
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            header = _split(line, delimiter)
            while header and not header[-1]:
                header.pop()
            if len(header) > 1 and is_header(header):
                return index, delimiter, header
    return None


def _split_rows(
    name: str, rows: list[str], numbers: NDArray[np.int64], delimiter: str, header: list[str]
) -> pa.Table:
    width = len(header)
    columns = [str(index) for index in range(width)]

    def parse(lines: Iterable[str]) -> pa.Table:
        return pyarrow.csv.read_csv(
            io.BytesIO("\n".join([delimiter.join(columns), *lines, ""]).encode()),
            parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(columns, pa.string())
            ),
        )

    def fitted(row: str, line: int) -> str:
        if '"' not in row and row.count(delimiter) == width and row[-1] == delimiter:
            return row[:-1]
        cells = _split(row, delimiter)
        if len(cells) < width or any(cells[width:]) or row.count('"') % 2:
            cause = f"has {len(cells)} cells where the header has {width}"
            raise ReadError(name, f"{cause}; is the line cut short, or a quote left open?", line)
        return _join(cells[:width], delimiter)

    try:
        cells = parse(rows)
        if len(cells) == len(rows):
            return cells
    except pa.ArrowInvalid:
        pass
    return parse(map(fitted, rows, numbers))


def _join(cells: Iterable[object], delimiter: str) -> str:
    quoted = ("" if cell is None else " ".join(str(cell).split()) for cell in cells)
    return delimiter.join('"' + cell.replace('"', '""') + '"' for cell in quoted)


def _workbook_lines(source: Source) -> list[str]:
    """Return the one sheet that holds data, as lines of CSV."""
    import openpyxl  # slow to import, and seldom needed

    try:
        book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise ReadError(source.name, f"the workbook cannot be opened ({error})") from error
    filled = [rows for rows in sheets if any(sum(c is not None for c in row) > 1 for row in rows)]
    if len(filled) != 1:
        raise ReadError(source.name, f"{len(filled)} sheets hold a table; keep one to a workbook")
    width = max(map(len, filled[0]))
    return [_join([*row, *[None] * (width - len(row))], ",") for row in filled[0]]
