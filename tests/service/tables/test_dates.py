"""Dates as people and programs write them."""

from datetime import UTC, date, datetime, timedelta

import pytest

from service.tables import TableError, dates
from tests.service.tables.sheets import lives, short, warnings_of, xlsx

UNTIL = {"observed_until": "2024-03-01"}


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        *(
            (text, 0)
            for text in (
                *("28. Oktober 2023", "Samstag, 28. Okt. 2023", "28 octobre 2023", "28-oct.-23"),
                *(
                    "28 de octubre de 2023",
                    "2023년 10월 28일",
                    "23년 10월 28일 토요일",
                    "2023. 10. 28.",
                ),
                *("2023年10月28日", "28OCT2023", "October 28th, 2023", "2023/10/28", "20231028"),
            )
        ),
        ("2023-10-28 오후 3:00:00", 15),
        ("28.10.2023 15:00 Uhr", 15),
        ("28/10/2023 à 15h00", 15),
        ("28/10/2023 3:00:00 p. m.", 15),
        ("10/28/2023 12:00 AM", 0),
        ("Sat Oct 28 15:00:00 CEST 2023", 13),
        ("2023-10-28 15:00:00 KST", 6),
        ("28.10.2023 15:00 +02:00", 13),
        ("2023/10/28 15:00 GMT-5", 20),
    ],
)
def test_one_day_in_many_spellings(text, hour):
    found = dates.readings(text)
    assert set(found.values()) == {datetime(2023, 10, 28, hour, tzinfo=UTC).timestamp()}


@pytest.mark.parametrize("text", ["1.234.567", "P-10-2", "3 jui 2023", "30.02.2024", "1,5,20"])
def test_other_things_are_no_dates(text):
    assert dates.readings(text) == {}


@pytest.mark.parametrize(
    "nothing",
    [
        "31.12.9999",
        "9999-12-31",
        "00.00.0000",
        "0000-00-00",
        "01.01.1900",
        "30.12.1899",
        "0",
        "99991231",
        "31.12.2099",
        "in Betrieb",
    ],
)
def test_a_placeholder_for_no_failure_is_a_survivor(nothing):
    found = lives(f"Einbau;Ausfall\n01.01.2024;31.01.2024\n01.02.2024;{nothing}", **UNTIL)
    assert (short(found), warnings_of(found)) == ("29+, 30", {})


@pytest.mark.parametrize(
    "header",
    [
        "Einbaudatum;Ausfalldatum;Verschrottet am",
        "Date de mise en service;Date de la panne;Date de mise au rebut",
        "Fecha de instalación;Fecha del fallo;Fecha de baja",
        "설치일자;고장일자;철거일자",
        "INSTALL_DT;FAIL_DT;DISPOSAL_DT",
        "Fitted;Broke down;Taken out of service",
    ],
)
def test_a_planned_removal_ends_a_survivor(header):
    rows = "2024-01-01;2024-01-31;\n2024-02-01;;\n2024-01-01;;2024-01-11"
    found = lives(f"{header}\n{rows}", **UNTIL)
    assert (short(found), warnings_of(found)) == ("10+, 29+, 30", {})


def test_a_removal_that_is_only_planned_ends_nothing():
    text = "Installed,Failed,Planned removal\n2024-01-01,2024-01-31,\n2024-02-01,,2030-01-01"
    assert short(lives(text, **UNTIL)) == "29+, 30"


def test_an_unknown_column_of_dates_on_survivors_is_named():
    text = "Installed,Failed,Złomowano\n2024-01-01,2024-01-31,\n2024-02-01,,2024-02-11"
    assert "end_date_column=Złomowano" in warnings_of(lives(text, **UNTIL))["unused_column"]


def test_a_status_date_does_not_end_a_unit_that_still_runs():
    rows = "2024-01-01,BROKEN,2024-01-31\n2024-02-01,OPERATING,2024-02-02"
    assert short(lives(f"INSTALLDATE,STATUS,STATUSDATE\n{rows}", **UNTIL)) == "29+, 30"


def test_the_last_day_of_the_records_counts_whole():
    text = "Installed,Failed\n2024-02-01,2024-03-01 12:00\n2024-02-01,"
    assert short(lives(text, **UNTIL)) == "29+, 29.5"


def test_months_and_years_are_taken_at_their_middle():
    found = lives("Install date,Failure date\nJan-23,03/2023\n2023,2023-07-12", **UNTIL)
    assert short(found) == "10, 59"
    assert "rough_dates" in warnings_of(found)


STARTS = [date(2019, 1, 3) + timedelta(days=47 * n) for n in range(24)]
SPANS = [300 + (n * 137) % 400 for n in range(24)]
ENDS = [start + timedelta(days=span) for start, span in zip(STARTS, SPANS, strict=True)]
RIGHT = ", ".join(map(str, sorted(SPANS)))


def dated(form, extra=lambda n: "", name=""):
    rows = (f"{STARTS[n]:{form}};{ENDS[n]:{form}};{extra(n)}" for n in range(24))
    return "\n".join([f"Install date;Failure date;{name}", *rows])


def test_two_digit_years_are_last_only_if_the_dates_show_it():
    found = lives(dated("%d.%m.%y"))
    assert (short(found), warnings_of(found)) == (RIGHT, {})
    with pytest.raises(TableError, match="date_order=ymd"):
        lives(dated("%y.%m.%d"))
    assert short(lives(dated("%y.%m.%d"), date_order="ymd")) == RIGHT


def test_dates_that_a_spreadsheet_swapped_are_swapped_back():
    def opened_in_america(day):
        return f"{day:%d/%m/%Y}" if day.day > 12 else date(day.year, day.day, day.month)

    rows = [list(map(opened_in_america, pair)) for pair in zip(STARTS, ENDS, strict=True)]
    book = xlsx(Data=[["Installed", "Failed"], *rows])
    assert short(lives(book)) == RIGHT
    assert "swapped back" in warnings_of(lives(book))["swapped_dates"]
    assert warnings_of(lives(book, swapped_dates=True)) == {}


@pytest.mark.parametrize(
    ("name", "age"),
    [
        ("Life", lambda n: (10, 15, 20)[n // 8]),
        ("Age", lambda n: (date(2025, 1, 1) - STARTS[n]).days),
        ("Age (years)", lambda n: 20 + n * 7 % 24),
    ],
)
def test_ages_that_belie_the_dates_give_way_to_them(name, age):
    found = lives(dated("%Y-%m-%d", age, name))
    assert short(found) == RIGHT
    assert f"time_column={name}" in warnings_of(found)["assumed_column"]


def test_running_hours_that_go_with_the_dates_are_the_ages():
    hours = [span * (10 + n % 3) for n, span in enumerate(SPANS)]
    found = lives(dated("%Y-%m-%d", hours.__getitem__, "Operating hours"))
    assert ([r["time"] for r in found["records"]], warnings_of(found)) == (hours, {})


def test_a_unit_that_is_gone_with_no_date_is_named():
    text = "Installed,Failed,Status\n2024-01-01,2024-01-31,Broken\n2024-02-01,,Decommissioned"
    assert "Decommissioned" in warnings_of(lives(text, **UNTIL))["unused_column"]


def test_other_dates_are_named_only_if_they_could_change_a_life():
    header = "Made,Installed,Failed,Failed again"
    text = f"{header}\n2023-01-01,2024-01-01,2024-01-31,2024-02-20\n2023-02-01,2024-02-01,,"
    (warning,) = lives(text, **UNTIL)["table"].warnings
    assert warning.message.startswith("Failed again was not used")


def test_a_failure_dated_by_its_inspection_is_named():
    text = "Installed,Last inspection,Condition\n2024-01-01,2024-01-31,Failed"
    assert "last_seen_working_column" in warnings_of(lives(text))["assumed_column"]
