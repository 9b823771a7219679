import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailcast.errors import ReadError, TailcastError
from tests.support.weather import read

CLEAN = """\
station,time,wind_speed,precipitation
007,2024-01-13T09:00:00Z,5.5,0.2
007,2024-01-13T10:00:00Z,,0
Brügge,2024-01-13T10:00:00Z,10,1.5
"""


def same(content, **options):
    pd.testing.assert_frame_equal(read(content, **options).reports, read(CLEAN).reports)


def test_ids_stay_text_and_gaps_stay_missing():
    observations = read(CLEAN).observations()
    assert observations["wind_speed"].dims == ("station", "time")
    assert observations["station"].values.tolist() == ["007", "Brügge"]
    np.testing.assert_equal(observations["wind_speed"].values, [[5.5, np.nan], [np.nan, 10]])
    assert observations["time"].values[0] == np.datetime64("2024-01-13T09:00")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    same(CLEAN.replace("\n", "\r\n").encode(encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "sep=,\n" + CLEAN,
        "Quay anemometer, January\n\n" + CLEAN,
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace(",,", ",#N/A,"),
        CLEAN.replace(",,", ",-9999,"),
        CLEAN.replace("007", '="007"'),
        CLEAN.replace("5.5", '"5,5"'),
        CLEAN.replace("station,time,wind_speed,precipitation", "Station,Time,Wind Speed,Rain (mm)"),
        CLEAN.replace("wind_speed", "Wind speed (km/h)")
        .replace("5.5", "19.8")
        .replace(",10,", ",36,"),
        CLEAN.replace("T09:00:00Z", "T10:00+01:00").replace("T10:00:00Z", " 05:00:00-0500"),
        CLEAN.replace("2024-01-13T", "13/01/2024 ").replace(":00Z", " UTC"),
        CLEAN.replace("2024-01-13T", "1/13/2024 ").replace(":00Z", " AM GMT"),
        CLEAN.replace("2024-01-13T", "13-Jan-24 "),
        CLEAN.replace("time", "time (UTC)").replace("Z", ""),
        CLEAN.replace("time", "date,time").replace("T", ","),
        CLEAN + CLEAN,
    ],
)
def test_files_as_people_save_them(text):
    same(text)


def test_a_guessed_encoding_is_mentioned_and_a_stray_byte_spoils_nothing_else():
    reading = read(b"Caf\xe9 du quai\n" + CLEAN.encode())
    assert reading.stations["station"].tolist() == ["007", "Brügge"]
    assert "read as Windows-1252" in reading.notes[0]


def test_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Station", "Time", "Wind speed", "Precipitation"])
    for station, hour, *values in [
        ("007", 10, 5.5, 0.2),
        ("007", 11, None, 0),
        ("Brügge", 11, 10, 1.5),
    ]:
        book.active.append([station, datetime(2024, 1, 13, hour), *values])  # noqa: DTZ001
    book.save(file)
    same(file.getvalue(), timezone="Europe/Brussels")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("10,1.5", "ten,1.5"), "line 4: wind_speed 'ten' is not a number"),
        (CLEAN.replace("10,1.5", "inf,1.5"), "line 4: wind_speed 'inf' is not a number"),
        ("\n\n" + CLEAN[:-5], "line 6: has 3 cells where the header has 4"),
        (CLEAN.replace("5.5", "5,5"), "line 2: has 5 cells"),
        (CLEAN.replace("007", '"007', 1), "line 2: .* quote"),
        (CLEAN.replace("Z", ""), "line 2: .* has no time zone; pass --timezone"),
        (CLEAN.replace("2024-01-13T", "02/01/2024 "), "line 2: .* pass --date-order"),
        (CLEAN.replace("01-13T09", "02-30T09"), "line 2: .* is not a real date"),
        (CLEAN.replace("2024-01-13T09", "0224-01-13T09"), "line 2: .* is not between"),
        (CLEAN.replace("T09:00:00Z", ""), "line 2: .* is not a date with a time of day"),
        (CLEAN.replace("T09", "T10"), "line 3: repeats the station and time of line 2"),
        (CLEAN.replace("Brügge", ""), "line 4: a station id"),
        (CLEAN.replace("5.5", '"1,013"'), "line 2: .* thousands or decimals"),
        (CLEAN.replace("wind_speed", "wind_speed (bft)"), "'bft' is not a unit of wind_speed"),
        (CLEAN.replace("precipitation", "wind"), "both give wind_speed"),
        ("time,wind\n2024-01-13T09:00Z,3\n", "--station-id"),
        ("station,latitude,longitude\nA,52,5\nB,520,5\n", "line 3: latitude is not within"),
        ("<html>Not found</html>", "line 1: starts with '<html>.*none of the known formats"),
        ("", "empty"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(text, message):
    with pytest.raises(ReadError, match=f"^quay.csv.*{message}"):
        read(text, "quay.csv")


def test_options_settle_what_a_file_leaves_open():
    text = "time,wind\n02/07/2024 14:00,3\n"
    reports = read(text, timezone="Europe/Paris", date_order="dmy", station_id="quay").reports
    assert reports.loc[0, ["station", "time"]].tolist() == [
        "quay",
        pd.Timestamp("2024-07-02 12:00"),
    ]


def test_an_hour_that_happens_twice_is_refused():
    with pytest.raises(ReadError, match="when the clocks change in Europe/Paris"):
        read("station,time,wind\nA,2024-10-27 02:00,3\n", timezone="Europe/Paris")


def test_an_unknown_column_is_mentioned():
    assert read(CLEAN.replace("precipitation", "wind_speed_max")).notes == [
        "sample: ignored the columns 'wind_speed_max'"
    ]


def test_stations_and_guidance_are_told_by_their_columns():
    stations = read("station,name,latitude,longitude,altitude\n007,Quay,51.2,358,4\n").stations
    assert stations.iloc[0, :5].tolist() == ["007", "Quay", 51.2, -2, 4]
    guided = read("station,available,time,wind_speed\nA,2024-01-13T06:10Z,2024-01-13T09:00Z,4\n")
    assert guided.reports.empty
    assert guided.guidance["available"].tolist() == [pd.Timestamp("2024-01-13 06:10")]


def test_frequent_reports_become_hours():
    times = pd.date_range("2024-01-13 09:10", periods=11, freq="10min", tz="UTC")
    rows = [f"A,{time.isoformat()},{index},{20 - index},0.1" for index, time in enumerate(times)]
    hours = read("\n".join(["station,time,wind,gust,rain", *rows])).observations().isel(station=0)
    assert hours["time"].dt.hour.values.tolist() == [10, 11]
    assert hours["wind_speed"].values.tolist() == [5, 10]
    assert hours["wind_gust"].values.tolist() == [20, 14]
    np.testing.assert_equal(hours["precipitation"].values, [0.6, np.nan])  # ten minutes are missing


def test_a_report_counts_for_the_hour_that_it_falls_in():
    hours = read("station,time,wind\nA,2024-01-13T08:51Z,3\nA,2024-01-13T09:51Z,4\n").observations()
    assert hours["time"].dt.hour.values.tolist() == [9, 10]


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(',;"\n\0 .-:eZ9/', max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(start, length, inserted):
    try:
        reading = read(CLEAN[:start] + inserted + CLEAN[start + length :])
    except TailcastError:
        return
    assert len(reading.reports) <= 3
