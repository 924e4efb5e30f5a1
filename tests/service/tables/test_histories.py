"""Work orders become lives or shocks, alone or joined to a register. A / ends a row."""

from datetime import date

import pytest

from service.tables import TableError
from tests.service.tables.sheets import lives, log, ods, short, warnings_of, xlsx

# Every date is in January 2024, so ages can be read off the days.
ORDERS = """Order,Asset,Date,Type of work,Cost
1,A,2024-01-05,CM,100
2,B,2024-01-07,PM,20
3,A,2024-01-08,INSP,5
4,A,2024-01-15,PM,30
5,B,2024-01-18,CM,140
6,A,2024-01-27,CM,600
"""
REGISTER = "Asset,Type,Installed\nA,Pump,2024-01-01\nB,Pump,2024-01-04\nC,Fan,2024-01-02"
UNTIL = {"observed_until": "2024-01-31"}
HISTORY = {"layout": "history", "failed_values": ["CM"], "replaced_values": ["PM"]} | UNTIL


def rows(text):
    return text.replace(" / ", "\n")


def test_each_event_ends_one_life_and_starts_the_next():
    found = lives(ORDERS, **HISTORY)
    assert short(found) == "4+, 10+, 11, 12, 13+"
    assert set(warnings_of(found)) == {"unknown_first_lives"}
    table = found["table"]
    assert (table.layout, table.rows, table.rows_used) == ("history", 6, 5)
    types = {name: tuple(dict(each).values()) for name, each in table.event_types.items()}
    assert types == {
        "CM": (3, "failure", 140, 280, {}),
        "PM": (2, "replacement", 25, 25, {}),
        "INSP": (1, "none", 5, 5, {}),
    }


def test_the_order_of_the_rows_does_not_matter():
    header, *body = ORDERS.splitlines()
    assert short(lives("\n".join([header, *body[::-1]]), **HISTORY)) == "4+, 10+, 11, 12, 13+"


def test_a_register_gives_first_lives_groups_and_units_with_no_order():
    found = lives(ORDERS, REGISTER, group_column="Type", **HISTORY)
    pumps = ", ".join(f"{life} Pump" for life in ("3+", "4", "4+", "10+", "11", "12", "13+"))
    assert (short(found), warnings_of(found)) == (f"{pumps}, 29+ Fan", {})
    assert found["table"].register_table.columns["installed"] == "Installed"
    assert found["table"].event_types["CM"].group_mean_costs == {"Pump": 280}


@pytest.mark.parametrize("write", [xlsx, ods])
def test_two_sheets_are_joined_with_no_option(write):
    sheets = {"Orders": ORDERS, "Assets": REGISTER}
    book = write(
        **{name: [r.split(",") for r in text.splitlines()] for name, text in sheets.items()}
    )
    assert short(lives(book, **HISTORY)) == "3+, 4, 4+, 10+, 11, 12, 13+, 29+"
    with pytest.raises(TableError, match=r"Sheet Orders, row 1: .*layout=history"):
        lives(book, **UNTIL)


def test_records_that_begin_late_make_late_entries():
    found = lives(ORDERS, REGISTER, observed_from="2024-01-10", **HISTORY)
    assert short(found) == "4+, 10+ from 5, 11 from 3, 12, 13+, 29+ from 8"


def test_known_words_need_no_lists_but_are_confirmed():
    text = ORDERS.replace("CM", "Störung").replace("PM", "Préventif").replace("INSP", "Inspección")
    found = lives(text, layout="history", **UNTIL)
    assert short(found) == "4+, 10+, 11, 12, 13+"
    assert "Störung (3)" in warnings_of(found)["assumed_event_types"]


def test_replacements_that_were_not_listed_are_named():
    found = lives(ORDERS, layout="history", failed_values=["CM"], **UNTIL)
    assert short(found) == "4+, 13+, 22"
    assert "PM (2)" in warnings_of(found)["unused_events"]


def test_the_lines_of_one_order_are_one_event_with_one_cost():
    found = lives(ORDERS + "5,B,2024-01-18,CM,60\n7,B,2024-01-18,PM,0", **HISTORY)
    assert short(found) == "4+, 10+, 11, 12, 13+"
    assert found["table"].event_types["CM"].median_cost == 200


PARTS = rows(
    "Asset,Component,Date,Work type / A,Seal,2024-01-05,CM / A,Bearing,2024-01-11,CM / "
    "A,seal,2024-01-12,PM / B,Seal,2024-01-24,CM"
)


def test_each_component_has_lives_of_its_own():
    found = lives(PARTS, group_column="Component", **HISTORY)
    assert short(found) == "7+ Seal, 7+ Seal, 19+ Seal, 20+ Bearing"


def test_a_component_with_no_order_has_survived_since_its_asset_was_new():
    found = lives(PARTS, REGISTER, group_column="Component", ignore=["Type"], **HISTORY)
    bearings = [r for r in found["records"] if r["group"] == "Bearing"]
    assert short({"records": bearings}) == "10 Bearing, 20+ Bearing, 27+ Bearing, 29+ Bearing"
    assert set(warnings_of(found)) == {"assumed_components"}


METER = rows(
    "Truck,Date,Odometer (km),Work type / T1,2024-01-05,1000,CM / T1,2024-01-09,2500,PM / "
    "T1,2024-01-30,3000,Reading / T2,2024-01-10,700,CM / T2,2024-01-20,1900,CM"
)
BY_METER = {"time_column": "Odometer", **HISTORY, "observed_until": None}


def test_lives_by_meter_run_to_each_units_last_reading():
    found = lives(METER, installed_at="0", **BY_METER)
    assert short(found) == "500+, 700, 1000, 1200, 1500+"
    assert "T2" in warnings_of(found)["unknown_last_lives"]
    register = "Truck,Current odometer\nT1,3100\nT2,2000\nT3,900"
    found = lives(METER, register, installed_at="0", **BY_METER)
    assert short(found) == "100+, 600+, 700, 900+, 1000, 1200, 1500+"
    assert warnings_of(found) == {}


def test_a_meter_beside_the_dates_is_offered():
    assert "time_column=Odometer" in warnings_of(lives(METER, **HISTORY))["unused_column"]


def test_running_ages_with_a_closing_row():
    text = rows("id,time,status / A,100,1 / A,250,1 / A,500,0 / B,500,0")
    found = lives(text, layout="history", installed_at="0")
    assert (short(found), warnings_of(found)) == ("100, 150, 250+, 500+", {})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ORDERS, {"layout": "history", "failed_values": ["CM"]}, "`observed_until`.*2024-01-27"),
        (ORDERS, {"layout": "history"} | UNTIL, r"CM \(3\), PM \(2\), INSP \(1\).*`failed_values`"),
        (ORDERS, HISTORY | {"failed_values": ["PM01"]}, "No row has PM01"),
        (ORDERS, HISTORY | {"failed_values": ["PM"]}, "is in both"),
        (ORDERS, HISTORY | {"count_column": "Cost"}, "not for layout=history"),
        (ORDERS + "7,A,,CM,1", HISTORY, "Row 8, column Date: This event has no time"),
        ("Asset,Date\nA,31.12.9999", {"layout": "history"}, "No row has a date"),
        (METER, BY_METER | UNTIL, "meter's readings, so `observed_until` cannot be a date"),
        (ORDERS + "7,,2024-01-09,CM,1", HISTORY, "Row 8, column Asset: This is empty"),
        (METER.replace("1900", "200"), BY_METER, "Row 6, column Odometer .*below an earlier"),
        ("Asset,Failure date\nA,2024-01-05\nB,2024-01-06", {}, "no install dates.*register"),
    ],
)
def test_a_history_in_doubt_is_refused_by_name(text, options, message):
    with pytest.raises(TableError, match=message):
        lives(text, **options)


def test_the_advice_for_a_history_leaves_out_the_options_that_were_given():
    with pytest.raises(TableError, match="layout=history") as refusal:
        lives(ORDERS, failed_values=["CM"], **UNTIL)
    assert "failed_values" not in str(refusal.value)
    assert "observed_until" not in str(refusal.value)


def test_a_log_of_failures_takes_its_install_dates_from_the_register():
    failures = "Equipment no,Failure date\n0007,2024-01-11"
    register = xlsx(Data=[["Nummer", "Installed"], [7, date(2024, 1, 1)], [8, date(2024, 1, 2)]])
    found = lives(failures, register, **UNTIL)
    assert short(found) == "10, 29+"
    assert "layout=history" in warnings_of(found)["assumed_layout"]
    assert short(lives(failures, register, layout="history", **UNTIL)) == "10, 20+, 29+"


def test_a_failed_unit_counts_once_whether_or_not_the_register_still_lists_it():
    failures = rows(
        "Asset,Installed,Failed / A,2024-01-01,2024-01-11 / B,2024-01-01,2024-01-04 / "
        "Z,2024-01-01,2024-01-06"
    )
    assert short(lives(failures, REGISTER, **UNTIL)) == "3, 5, 10, 27+, 29+"
    assert short(lives(REGISTER, failures, **UNTIL)) == "3, 5, 10, 27+, 29+"


@pytest.mark.parametrize(
    ("failures", "message"),
    [
        ("Asset,Failure date\nA,2024-01-11\nZ,2024-01-12", "row 3, column Asset: .*lacks Z"),
        ("Asset,Failure date\nY,2024-01-11\nZ,2024-01-12", "no ids in common"),
        ("Asset,Failure date\nB,2024-01-02", "before the install date in the register"),
    ],
)
def test_a_join_that_would_lose_failures_is_refused(failures, message):
    with pytest.raises(TableError, match=message):
        lives(failures, REGISTER, **UNTIL)


def test_a_log_much_younger_than_its_units_asks_when_it_began():
    failures = "Asset,Failure date\nA,2024-01-11\nB,2024-01-21"
    found = lives(failures, REGISTER.replace("2024", "1990"), **UNTIL)
    assert "observed_from" in warnings_of(found)["late_log"]


def test_sheets_of_failures_and_of_suspensions_are_one_fleet():
    book = xlsx(Failures=[["Hours"], [410], [655]], Suspensions=[["Hours"], [720]])
    assert short(lives(book)) == "410, 655, 720+"
    assert (
        "register_sheet=Suspensions"
        in warnings_of(lives(book, sheet="Failures"))["unused_register"]
    )


def shocks(fields):
    return [(event["unit"], event["time"]) for event in fields["events"]]


def test_the_same_history_gives_shocks_and_a_replacement_starts_a_new_unit():
    found = log(ORDERS, REGISTER, **HISTORY)
    assert shocks(found) == [("A", 4), ("B #2", 11), ("A #2", 12)]
    ends = {unit["unit"]: unit["end"] for unit in found["units"]}
    assert ends == {"A": 14, "A #2": 16, "B": 3, "B #2": 24, "C": 29}


def test_with_no_install_dates_a_unit_is_followed_from_its_first_event():
    found = log(ORDERS, layout="history", failed_values=["CM"], **UNTIL)
    assert shocks(found) == [("A", 22)]
    assert "rows 2, 6" in warnings_of(found)["uncounted_shocks"]


def test_a_running_total_of_damage_is_named_and_can_be_read():
    text = "unit,time,wear\n" + "".join(f"{u},{t},{t * t}\n" for u in "AB" for t in range(1, 6))
    assert "running_total=true" in warnings_of(log(text))["running_total"]
    assert [e["damage"] for e in log(text, running_total=True)["events"]] == [1, 3, 5, 7, 9] * 2


def test_gaps_between_shocks_are_added_up():
    found = log(rows("Machine,Hours between failures / A,30 / A,10 / B,5"))
    assert shocks(found) == [("A", 30), ("A", 40), ("B", 5)]


def test_kinds_of_shock_all_count_until_some_are_listed():
    text = rows("unit,time,event / A,1,Surge / A,2,Storm / A,3,Surge / A,4,Storm")
    assert len(log(text)["events"]) == 4
    assert "failed_values" in warnings_of(log(text))["unused_categories"]
    assert shocks(log(text, failed_values=["storm"])) == [("A", 2), ("A", 4)]


def test_damages_in_two_units_are_refused():
    with pytest.raises(TableError, match="column Unit: The damages are in mm, µm"):
        log(rows("Press,time,damage,Unit / A,1,2,mm / A,2,300,µm"))


def test_a_time_of_day_in_its_own_column_is_added_to_the_date():
    text = rows("Machine,Date,Time / A,2020-02-01,08:30 / A,2020-02-01,2:30 PM")
    found = log(text, observed_from="2020-02-01", time_unit="hours")
    assert shocks(found) == [("A", 8.5), ("A", 14.5)]


def test_times_out_of_order_may_be_gaps():
    text = rows("12 / 3 / 47")
    assert "gaps=true" in warnings_of(log(text))["assumed_gaps"]
    assert [event["time"] for event in log(text, gaps=True)["events"]] == [12, 15, 62]


def test_beside_end_any_one_word_is_the_shock():
    found = log(rows("System,Days,Event / 1,761,End / 2,98,Valve seat / 2,667,End"))
    assert (shocks(found), [unit["end"] for unit in found["units"]]) == ([("2", 98)], [761, 667])


@pytest.mark.parametrize("other", ["S", "C", "0", "OK", "No"])
def test_a_type_that_is_not_listed_renews_nothing(other):
    found = lives(ORDERS.replace("INSP", other), **HISTORY)
    assert short(found) == "4+, 10+, 11, 12, 13+"


@pytest.mark.parametrize("slip", ["Korektur", "**Korrektur**", ""])
def test_a_type_that_is_nearly_a_listed_one_is_named(slip):
    text = ORDERS.replace("CM", "Korrektur").replace("INSP", slip)
    found = lives(text, **HISTORY | {"failed_values": ["Korrektur"]})
    assert f"{slip or '(empty)'} (1)" in warnings_of(found)["unused_events"]


def test_the_types_are_found_by_their_values_and_the_whole_cost_by_its_name():
    text = "Asset,Year,Type,Code,Labour cost,Total cost / a,2001,Pump,Z1,1,5 / a,2011,Pump,Z2,1,2"
    options = {"failed_values": ["Z1"], "replaced_values": ["Z2"], "observed_until": "2024"}
    found = lives(rows(text), **HISTORY | options)
    assert (short(found), found["table"].event_types["Z1"].mean_cost) == ("10+, 13+", 5)


def test_a_sheet_of_removals_is_joined_to_the_units_in_service():
    first, later = date(2024, 1, 1), date(2024, 1, 11)
    book = xlsx(
        Assets=[["Tag", "Installed"], ["a", later]],
        Changes=[
            ["Tag", "Installed", "Removed", "Reason"],
            ["a", first, later, "Failure"],
            ["b", first, later, "Planned"],
        ],
    )
    assert short(lives(book, **UNTIL)) == "10, 10+, 20+"
