"""Dates and times in their many spellings. What could mean two instants is refused."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tailcast.errors import TailcastError

DateOrder = Literal["dmy", "mdy"]
YEARS = range(1850, 2200)

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
    r"[t, ]+(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?"
)
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?")


@dataclass(frozen=True)
class Clock:
    """How to read times that do not say their zone, or whether the day or the month is first."""

    zone: tzinfo | None = None
    order: DateOrder | None = None

    def parse(self, cell: str) -> np.datetime64:
        """Return the UTC instant of `cell`, or raise a `ValueError` that says what is unclear."""
        if not re.search(r"\d[:.hH]\d\d(?![./-]\d{2,4}(\s|$))|\d[tT]\d", cell):
            raise ValueError("is not a date with a time of day, such as 2024-01-31T14:00Z")
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            moment = self._spelt_otherwise(" ".join(cell.lower().split()))
        if moment.year not in YEARS:
            raise ValueError(f"is not between {YEARS.start} and {YEARS.stop}")
        if moment.tzinfo is None:
            moment = self._localised(moment)
        return np.datetime64(int(moment.timestamp()), "s")

    def _spelt_otherwise(self, text: str) -> datetime:
        found = _STAMP.fullmatch(text)
        if found is None:
            raise ValueError("is not a date and time, such as 2024-01-31T14:00Z")
        year, month, day = self._date(found["a"], found["b"], found["c"])
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"] == "pm")
        midnight = (hour, minute, second) == (24, 0, 0)
        try:
            zone = zone_named(found["zone"]) if found["zone"] else None
            moment = datetime(year, month, day, hour * (not midnight), minute, second, tzinfo=zone)
        except (ValueError, TailcastError) as error:
            raise ValueError(f"is not a real date and time ({error})") from None
        return moment + timedelta(days=midnight)

    def _date(self, first: str, second: str, third: str) -> tuple[int, int, int]:
        if first.isdigit() and len(first) == 4:
            return int(first), _month(second), int(third)
        order = "mdy" if first.isalpha() else "dmy" if second.isalpha() else self.order
        if order is None and first != second:
            raise ValueError("may have the day or the month first; pass --date-order dmy or mdy")
        day, month = (second, first) if order == "mdy" else (first, second)
        year = int(third) + (0 if len(third) > 2 else 2000 if int(third) < 70 else 1900)
        return year, _month(month), int(day) if day.isdigit() else 0

    def _localised(self, moment: datetime) -> datetime:
        if self.zone is None:
            raise ValueError("has no time zone; pass --timezone UTC, or one such as Europe/Paris")
        local = moment.replace(tzinfo=self.zone)
        if local.utcoffset() != local.replace(fold=1).utcoffset():
            raise ValueError(
                f"is repeated or skipped when the clocks change in {self.zone}; write its UTC "
                "offset after it, or pass a fixed --timezone such as +01:00"
            )
        return local


def evident_order(cells: Iterable[str]) -> DateOrder | None:
    """Return the order of day and month, if a day above 12 shows it."""
    for cell in cells:
        found = re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", cell)
        if found and max(map(int, found.groups())) > 12:
            return "dmy" if int(found[1]) > 12 else "mdy"
    return None


def zone_named(name: str) -> tzinfo:
    """Return the zone called `UTC`, `+01:00` or `Europe/Paris`."""
    if name.lower() in ("z", "utc", "gmt"):
        return UTC
    try:
        if offset := _OFFSET.fullmatch(name.lower()):
            sign, hours, minutes = offset.groups("0")
            return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise TailcastError(
            f"{name!r} is not a time zone; use UTC, +01:00 or a name such as Europe/Paris"
        ) from None


def _month(text: str) -> int:
    return (
        int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1 if text[:3] in _MONTHS else 0
    )
