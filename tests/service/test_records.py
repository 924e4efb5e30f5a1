"""Tables as people save them become the right records, or an error that says what to do."""

import io
from datetime import date

import openpyxl
import pytest

from service.tables import TableError
from service.tables.events import EventOptions, events_of
from service.tables.lifetimes import LifetimeOptions, lifetimes_of

LIVES = [{"time": 1.5, "failed": True}, {"time": 20, "failed": False}]
UNTIL = {"observed_until": "2024-03-01"}
# 2024 is a leap year.
DATED = [{"time": 30, "failed": True}, {"time": 29, "failed": False}]


def lives(text, **options):
    raw = text.encode() if isinstance(text, str) else text
    return lifetimes_of(raw, LifetimeOptions(**options)).fields


def log(text, **options):
    return events_of(text.encode(), EventOptions(**options)).fields


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,failed\n1.5,1\n20,0", {}),
        ("time,event\n1.5,1.0\n20,0.0", {}),
        ("Pumps\n\nID;Age (h);STATUS\na;1,5;F\n\nb;20;S\nTotal;21,5;", {}),
        ("Operating_Hours\tCensored\n1.5\tno\n20\tYES".encode("utf-16"), {}),
        ("time,censored\n1.5,F\n20,T", {}),
        ("time,censored\n1.5,F\n20,S", {}),
        ("time,failed\n1.5,T\n20,F", {}),
        ("time,F/S\n1.5,F\n20,S", {}),
        (",TimeToFailure,failed,censored,Entered by\n0,1.5,True,0,Ops\n1,20,False,1,Ops", {}),
        ("time,status\n1.5,2\n20,1", {"failed_values": ["2"]}),
        ("age,failure date\n1.5,2024-01-01\n20,n/a", {}),
        ("time,failed,start\n1.5,1,1\n20,0,2", {"ignore": ["Start"]}),
        (
            "Dauer;Läuft\n1,5;0\n20;1".encode("cp1252"),
            {"time_column": "1", "censored_column": "läuft"},
        ),
        ("```csv\ntime,failed\n1.5,1\n20,0\n0,0\n```", {}),
    ],
)
def test_ages_and_flags(text, options):
    assert lives(text, **options)["records"] == LIVES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Install date,Failure date\n2024-01-01,2024-01-31\n2024-02-01,", UNTIL),
        ("installed,failed\n01/01/2024,31/01/2024\n01/02/2024,", UNTIL),
        ("installed,failed\n1/1/24,1/31/24\n2/1/24,-", UNTIL),
        ("installed,failed\n24/01/01,24/01/31\n24/02/01,", UNTIL | {"date_order": "ymd"}),
        ('installed,failed on\n1-Jan-24,"January 31st, 2024"\n1 Feb 2024,', UNTIL),
        ("installed,failed on\n20240101,20240131\n20240201,", UNTIL),
        ("install date,failure date\n45292,45322\n45323,", UNTIL),
        ("installed,failed\n1/1/2024 1:00 PM,2024-01-31T14:00+01:00\n2024-02-01,", UNTIL),
        ("installed;removed;status\n1.1.2024;31.1.2024;F\n1.2.2024;1.3.2024;S", {}),
        ("installed,failed,removed\n2024-01-01,2024-01-31,\n2024-02-01,,2024-03-01", {}),
        ("install year,failure year\n1980,2010\n1991,", {"observed_until": "2020"}),
    ],
)
def test_dates_become_ages(text, options):
    assert lives(text, **options)["records"] == DATED


def test_a_workbook_has_dates_of_its_own():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Installed", "Failed"], [date(2024, 1, 1), date(2024, 1, 31)], [date(2024, 2, 1)]):
        book.active.append(row)
    book.save(saved)
    found = lives(saved.getvalue(), time_unit="hours", **UNTIL)
    assert [record["time"] for record in found["records"]] == [720, 696]
    assert (found["table"].format, found["table"].time_unit) == ("xlsx", "hours")


def test_units_older_than_the_records_enter_late():
    text = "installed,failed\n2024-01-01,2024-01-31\n2024-02-01,\n2023-01-01,2023-06-01"
    found = lives(text, observed_from="2024-01-11", **UNTIL)
    assert found["records"] == [DATED[0] | {"entry": 10}, DATED[1]]
    assert (found["table"].rows, found["table"].rows_used) == (3, 2)
    assert "row 4" in found["table"].notes[0]


def test_every_part_is_read_and_reported():
    found = lives("site,Age,Entry age,Last good,Qty\nx,9,2,5,3")
    assert found["records"] == [
        {"time": 9, "failed": True, "entry": 2, "last_seen_working": 5, "count": 3}
    ]
    table = found["table"]
    assert (table.columns["entry"], table.ignored_columns) == ("Entry age", ("site",))
    assert "every row is a failure" in table.notes[0]


@pytest.mark.parametrize("name", ["start", "entered", "entyr", "Left truncated at", "t0", "since"])
def test_a_column_like_entry_is_never_dropped_in_silence(name):
    text = f"time,failed,{name}\n5,1,2"
    with pytest.raises(TableError, match=f"Row 1, column {name}: .*entry_column={name}"):
        lives(text)
    assert lives(text, entry_column=name)["records"][0]["entry"] == 2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("installed,failed\n01/02/2024,03/04/2024", {}, "Row 2, column installed: .*date_order"),
        ("installed,failed\n13/02/2024,03/14/2024", {}, "Row 2, column installed: Some dates"),
        ("installed,failed on\n2024-02-30,2024-03-01", {}, "column installed: .*not a date"),
        ("installed,failed on\n2024-02-01,", {}, "Row 2, column failed on: .*observed_until"),
        ("installed,failed\n2024-02-01,2024-01-01", {}, "column failed: This is before"),
        ("installed,failed\n2024-02-01,2024-04-01", UNTIL, "column failed: This is after"),
        ("installed,failed,entry\n2024-01-01,2024-02-01,3", {}, "column entry: .*time_unit"),
        ("installed,failed on,status\n2024-01-01,2024-02-01,S", {}, "end_date_column"),
        ("time;failed\n1.250;1", {}, "Row 2, column time: .*decimal=point"),
        ("time,age\n1,2", {}, "Row 1, column age: .*time_column=time"),
        ("time,status\n1,1\n2,2", {}, "Row 3, column status: .*failed_values"),
        ("time,failed\n1,1\n2,", {}, "Row 3, column failed: This is empty"),
        ("time,failed,censored\n1,1,1", {}, "Row 2, column censored: This contradicts"),
        ("time,kaputt\n1,1\n2,0", {}, "failed_column=kaputt"),
        ("time (h),entry (days)\n50,1", {}, "in days, but the others are in hours"),
        ("time,failed\n1,1\n2,1,0", {}, "Row 3, column 3: .*slipped"),
        ("time,count\n1,", {}, "Row 2, column count"),
        ("time\n1", {"time_unit": "hours"}, "`time_unit` is for dates"),
        ("time\n1", {"entry_column": "begin"}, 'the name "begin"'),
        ("5,1\n6,0", {"time_column": "1"}, "Row 1, column 1: This is no header"),
        ("a,b\n3,2", {}, "time_column.*this header has: a, b"),
    ],
)
def test_a_doubt_about_lives_names_its_place_and_remedy(text, options, message):
    with pytest.raises(TableError, match=message):
        lives(text, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("unit,time,damage,start,end\nA,3,0.5,1,10\nA,7,,,\nB,,,1,10", {}),
        (
            "Asset;Age;Severity;Event\nA;3;0,5;1\nA;7;NA;1\nA;10;;0\nB;10;;0",
            {"observed_from": "1"},
        ),
        (
            "id,date,damage,installed,event\n"
            "A,2024-01-04,0.5,2024-01-01,1\nA,2024-01-08,,,2\nB,,,2024-01-01,",
            {"observed_from": "2024-01-02", "observed_until": "2024-01-11"},
        ),
    ],
)
def test_a_log_becomes_events_and_units(text, options):
    found = log(text, **options)
    assert found["events"] == [{"unit": "A", "time": 3, "damage": 0.5}, {"unit": "A", "time": 7}]
    assert found["units"] == [{"unit": name, "start": 1, "end": 10} for name in "AB"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,date\nA,2024-01-01", "Row 2, column date: .*observed_from"),
        ("unit,time,end\nA,1,5\nA,2,6", "Row 3, column end: An earlier row"),
        ("unit,time\nA,1\n,2", "Row 3, column unit"),
        ("unit,time\nA,1\nB", "Row 3, column time: This has no time"),
        ("unit,time,total damage\nA,1,5", "running total"),
        ("loom,time\nA,1\nA,2\nB,1\nB,3", "unit_column=loom"),
        ("unit,time,watched since\nA,3,1", "start_column=watched since"),
    ],
)
def test_a_doubt_about_a_log_names_its_place_and_remedy(text, message):
    with pytest.raises(TableError, match=message):
        log(text)
