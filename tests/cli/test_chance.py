import re

import pytest

from tailcast.answers import percent
from tailcast.client import nowcast
from tests.support.weather import simulated

ASKED = ("--variable", "wind_speed", "--threshold", 25, "--units", "km/h")


@pytest.fixture
def reports():
    """One anemometer's spreadsheet, in local time and with no station column."""
    reports = simulated(1, 72).reports[["time", "wind_speed"]]
    local = reports["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    sheet = {"time": local.dt.tz_localize(None), "wind_speed": reports["wind_speed"]}
    reports.assign(**sheet).to_excel("mast.xlsx", index=False)
    return reports.assign(time=local)


def test_a_spreadsheet_gives_the_chances_of_the_library_in_local_time(tailcast, reports, tmp_path):
    printed = tailcast("chance", "mast.xlsx", "--timezone", "Europe/Paris", *ASKED)
    assert "site: wind speed of 25 km/h or more, as of 2024-03-04 01:00 CET\nOld: " in printed
    rows = re.findall(r"^(\d\d):00 +(\S+) +(\S+)", printed, re.MULTILINE)
    hours, each, so_far = zip(*rows, strict=True)
    assert hours == ("02", "03", "04", "05", "06", "07")
    one, six = (nowcast(reports, "wind_speed", threshold=25 / 3.6, window=x) for x in (1, 6))
    assert list(each) == [percent(x) for x in one.iloc[:, -1]]
    assert so_far[-1] == percent(six.iloc[0, -1]) != each[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["mast.xlsx"]


def test_what_the_station_does_not_measure_is_in_doubt(tailcast, reports):
    tailcast("ingest", "mast.xlsx", "--timezone", "Europe/Paris", "--station-id", "mast")
    assert "run tailcast nowcast" in tailcast("chance", *ASKED, fails=True)
    tailcast("nowcast")
    assert "was reported here" not in tailcast("chance", *ASKED)
    rain = tailcast("chance", "--variable", "precipitation", "--threshold", 1)
    assert "In doubt: no recent precipitation was reported here." in rain
