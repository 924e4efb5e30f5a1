"""Tables of readings of wear, long and wide, and the route that fits them."""

import pytest

from service.plots import draw
from service.tables.readings import ReadingOptions, readings_of
from solvers.errors import InputError
from tests.server import ROOT

EXAMPLES = ROOT / "examples/fit/degradation"
FIT = "/v1/fit/degradation"
RIGHT = [("A", 100, 0.5), ("A", 250, 1.25), ("B", 100, 0.4), ("B", 250, 0.9)]


def read(table, **options):
    fields = readings_of(table.encode(), ReadingOptions(**options)).fields
    found = sorted((each["unit"], each["time"], each["level"]) for each in fields["readings"])
    return found, {each.code for each in fields["table"].warnings}


@pytest.mark.parametrize(
    ("table", "warnings"),
    [
        ("unit,time,level\nA,100,0.5\nB,100,0.4\nA,250,1.25\nB,250,0.9", set()),
        ("Hours,A,B\n100,0.5,0.4\n250,1.25,0.9", set()),
        ("A,B,Age (h),Mean,Limit\n0.5,0.4,100,0.45,3\n1.25,0.9,250,1.075,3", {"unused_column"}),
        ("Anlage;Betriebsstunden;Verschleiß\nA;100;0,5\nA;250;1,25\nB;100;0,4\nB;250;0,9", set()),
        ("Laser,Hours,Current\nA,100,0.5\nA,250,1.25\nB,100,0.4\nB,250,0.9", {"assumed_column"}),
        (
            "No,Asset,Hours,Wear (mm),Temp\n1,A,100,0.5,60\n2,A,250,1.25,61\n3,B,100,0.4,58\n"
            "4,B,250,0.9,64\n5,B,300,,60",
            {"unused_column"},
        ),
        (
            "Asset,Installed,Date,Wear\nA,2020-01-01,2020-04-10,0.5\nA,2020-01-01,2020-09-07,1.25\n"
            "B,2021-01-01,2021-04-11,0.4\nB,2021-01-01,2021-09-08,0.9",
            set(),
        ),
    ],
)
def test_each_form_gives_the_same_readings(table, warnings):
    assert read(table) == (RIGHT, warnings)


def test_a_wide_table_may_have_gaps_and_numbers_for_names():
    table = "Hours,101,102,103\n100,0.5,,0.3\n250,1.25,0.9,NA"
    expected = [("101", 100, 0.5), ("101", 250, 1.25), ("102", 250, 0.9), ("103", 100, 0.3)]
    assert read(table) == (expected, set())


def test_numbers_may_name_the_units_of_a_long_table():
    found, warnings = read("Laser,Hours,Current\n1,100,0.5\n1,250,1.25\n2,100,0.4\n2,250,0.9")
    assert ([unit for unit, *_ in found], warnings) == (["1", "1", "2", "2"], {"assumed_column"})


def test_dates_count_from_the_install_date_or_else_the_first_reading():
    table = "Date,A,B\n2020-04-10,0.5,0.4\n2020-09-07,1.25,0.9"
    assert read(table, installed_at="2020-01-01") == (RIGHT, set())
    found, warnings = read(table)
    assert ([time for _, time, _ in found], warnings) == ([0, 150, 0, 150], {"assumed_new"})


def test_a_nominal_value_is_the_reading_when_new():
    found, _ = read("Asset,Years,Nominal,Thickness\nA,2,12,11.5\nA,4,12,11.1\nB,3,9,8.2")
    assert found == [("A", 0, 12), ("A", 2, 11.5), ("A", 4, 11.1), ("B", 0, 9), ("B", 3, 8.2)]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Hours,Wear,Speed\n100,0.5,30\n250,1.25,32", "level_column=Wear"),
        ("Asset,Hours,Wear 1,Wear 2\nA,100,0.5,0.6\nA,250,1.2,1.3", "level_column"),
        ("Asset,100,250,400\nA,0.5,1.25,2\nB,0.4,0.9,1.5", "Transpose"),
        ("Hours,A (mm),B (in)\n100,0.5,0.02\n250,1.25,0.04", "Use one unit"),
        ("Hours,A,B\n100,0.5,0.4\n250,1.25,0.9\n400,broken,1.3", "Row 4, column A"),
        ("Asset,Hours,Wear\nA,100,0.5\nA,,1.25\nA,300,2", "Row 3, column Hours"),
        ("Asset,Hours,Wear\nA,100,0.5\n,250,1.25\nA,300,2", "Name the unit"),
        ("Asset,Hours,Nominal,Wall\nA,1,12,11\nA,2,10,9", "another `nominal`"),
        (
            "Asset,Installed,Date,Wear\nA,2020-01-01,2019-04-10,0.5\nA,2020-01-01,2020-09-07,1",
            "before",
        ),
        ("Asset,Wear\nA,0.5\nA,1.25", "time_column"),
    ],
)
def test_what_is_in_doubt_is_refused_by_name(table, words):
    with pytest.raises(InputError, match=words):
        read(table)


def test_the_route_reads_a_table_as_it_does_json(client):
    readings = [{"unit": unit, "time": time, "level": 9 - level} for unit, time, level in RIGHT]
    asked = {"readings": readings, "nominal": 9, "processes": ["gamma"], "known": {"power": 1}}
    table = "Hours,A,B\n100,8.5,8.6\n250,7.75,8.1"
    query = {"nominal": 9, "processes": "gamma", "known": '{"power": 1}'}
    first, second = client.post(FIT, json=asked), client.post(FIT, content=table, params=query)
    assert first.json()["fits"] == second.json()["fits"]
    assert first.json()["fits"][0]["mean_wear"]["estimate"] == pytest.approx((1.25 + 0.9) / 2)


@pytest.mark.parametrize("name", ["lasers-wide.csv", "pipe-walls.csv"])
def test_a_preview_gives_the_options_that_state_its_reading(client, name):
    table = (EXAMPLES / name).read_bytes()
    shown = client.post("/v1/tables/preview?for=fit/degradation", content=table).json()
    assert shown["ready"]
    assert {"time", "level"} <= {each["part"] for each in shown["sheets"][0]["columns"]}
    plain, stated = (
        client.post(FIT, content=table, params=p).json() for p in ({}, shown["options"])
    )
    assert stated["fits"] == plain["fits"]


def test_running_totals_sent_to_the_fit_of_shocks_are_pointed_here(client):
    rows = "".join(
        f"{unit},{hours},{hours * 0.002 + unit / 50}\n"
        for unit in (1, 2, 3)
        for hours in (90, 200, 260, 400)
    )
    answer = client.post("/v1/fit/shocks", content=f"unit,time,damage\n{rows}").json()
    (warning,) = (each for each in answer["warnings"] if each["code"] == "running_total")
    assert "fit/degradation" in warning["message"]


def test_a_renewal_is_located_in_the_table(client):
    table = "Hours,A,B\n1,1,1.1\n2,2.2,1.9\n3,3,3.2\n4,4.1,3.9\n5,0.3,5"
    reply = client.post(FIT, content=table)
    assert reply.status_code == 422
    assert "Row 6, column A" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("name", "rate"), [("lasers-wide.csv", 0.029 * 0.07), ("pipe-walls.csv", 1.5 * 0.16 / 365.25)]
)
def test_an_example_gives_the_wear_that_it_was_drawn_with(client, name, rate):
    answer = client.post(FIT, content=(EXAMPLES / name).read_bytes()).json()
    wear = answer["fits"][0]["mean_wear"]
    assert wear["low"] < rate * answer["data"]["oldest"] < wear["high"] < 1.5 * wear["low"]
    assert b"Readings of one unit" in draw("fit-degradation", None, answer)
