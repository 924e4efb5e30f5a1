"""The units that headers and cells state: none is dropped, mixed with another, or misnamed."""

import json

import pytest

from service import table_readers
from service.tables.upload import Upload
from solvers.errors import InputError
from tests.service.tables.sheets import xlsx

LIVES = ",Failed\n410,1\n655,1\n720,0\n800,1"
METER = (
    "Unit,Date,Meter (h)\nA,2020-01-01,100\nA,2021-01-01,900\nA,2022-01-01,2500\n"
    "B,2020-03-01,300\nB,2021-05-01,1400"
)
BY_METER = {"layout": "history", "time_column": "3", "installed_at": "0"}
LIFE = {"lifetime": {"kind": "weibull", "shape": 2, "scale": 10}}
LEVELS = [1.2, 2.3, 3.1, 1.1, 2, 3.4]


def fields(reader, table, register=None, **options):
    reader = getattr(table_readers, reader)
    content = table if isinstance(table, bytes) else table.encode()
    upload = Upload(content, False, {"register": register.encode()} if register else {})
    options = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in options.items()}
    return reader.read(upload, reader.options(**options)).fields


def wear(header, cells):
    rows = (f"{'AB'[n // 3]};{n % 3 + 1};{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"Unit;Age;{header}", *rows])


def plan(unit, **options):
    table = f"Asset,Age (years),Planned cost ({unit}),Failure cost ({unit})\nA,3,1,5"
    return fields("PLAN", table, model=LIFE, periods=2, budget=5, **options)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Age (1000 h)", "×1000 hours"),
        ("Age (h × 1,000)", "×1000 hours"),
        ("Thousand km", "×1000 km"),
        ("Cycles (millions)", "×10^6 cycles"),
        ("Life (10⁴ cycles)", "×10^4 cycles"),
        ("Life (h at 100 °C)", "hours"),
        ("Time (h:m)", "hours"),
        ("Age in month(s)", "months"),
        ("Time(s)", "seconds"),
        ("Temps (nombre d'heures)", "hours"),
    ],
)
def test_a_header_names_the_unit_of_its_ages(header, unit):
    found = fields("LIFETIMES", f'"{header}"{LIVES}')
    assert (found["measured_in"], found["records"][0]["time"]) == ({"time": unit}, 410)


def test_dates_that_only_check_a_meter_do_not_name_its_unit():
    assert fields("LIFETIMES", METER, **BY_METER)["measured_in"] == {"time": "hours"}
    assert "measured_in" not in fields("LIFETIMES", METER.replace(" (h)", ""), **BY_METER)


def test_differences_of_years_are_in_years():
    found = fields("LIFETIMES", "Install year,Failure year\n2001,2020\n2002,2019")
    assert found["measured_in"] == {"time": "years"}


@pytest.mark.parametrize(
    ("table", "register", "options", "units"),
    [
        (f"Age (1000 h){LIVES}", None, {"time_unit": "days"}, "×1000 hours, days"),
        (METER, "Unit,Current reading (km)\nA,9000\nB,8000", BY_METER, "km, .* hours"),
        ("Unit,Age\nA,820 h\nB,900 h", "Unit,Age\nC,30 days\nD,50 days", {}, "days, .* hours"),
        ("Age (h),Count,Entry (days)\n100-200,3,1\n200-300,4,2", None, {}, "hours, .* days"),
        (
            "Installed,Failure date,Entry age\n2001-01-01,2020-01-01,5 years",
            None,
            {"time_unit": "days"},
            "years, .* days",
        ),
    ],
)
def test_ages_in_two_units_are_refused(table, register, options, units):
    with pytest.raises(InputError, match=units):
        fields("LIFETIMES", table, register, **options)


def test_a_plan_does_not_set_ages_in_years_against_lives_in_days():
    register = [["Asset", "Age (years)", "Planned cost", "Failure cost"]]
    register += [["A", 6, 1, 5], ["B", 3, 1, 5], ["C", 4, 1, 5]]
    log = [["Asset", "Failure date"]]
    log += [["A", f"{year}-01-01"] for year in (2010, 2014, 2020)]
    log += [["B", f"{year}-01-01"] for year in (2011, 2016, 2023)]
    book = xlsx(Assets=register, Failures=log)
    options = {"layout": "history", "observed_until": "2026-01-01", "periods": 2}
    with pytest.raises(InputError, match=r"in days, but the others are in years.*`time_unit`"):
        fields("PLAN", book, **options)
    assets = fields("PLAN", book, time_unit="years", **options)["assets"]
    assert [asset["age"] for asset in assets] == pytest.approx([6, 3, 4], abs=0.01)


@pytest.mark.parametrize(
    "table",
    [
        wear("Wear", [f"{level} mm" for level in LEVELS]),
        wear("Gap", [f"{level}mm".replace(".", ",") for level in LEVELS]),
        wear("Wear (mm)", ["1.2 MM", *LEVELS[1:]]),
        "Age;A;B\n1;1.2 mm;1.1 mm\n2;2.3 mm;2 mm\n3;3.1 mm;3.4 mm",
    ],
)
def test_a_reading_may_have_its_unit_beside_it(table):
    found = fields("READINGS", table)
    assert [each["level"] for each in found["readings"]] == LEVELS
    assert found["measured_in"] == {"damage": "mm"}


def test_a_wide_table_keeps_a_unit_whose_readings_repeat():
    found = fields("READINGS", "Age;A;B;C\n1;1 mm;1 mm;2 mm\n2;2 mm;3 mm;2 mm")
    assert {each["unit"] for each in found["readings"]} == {"A", "B", "C"}


def test_names_and_categories_that_look_like_readings_are_none():
    rows = (f"{n // 3 + 1}A;{n % 3 + 1};{n // 3 + 1}1 kV;{v}" for n, v in enumerate(LEVELS))
    readings = fields("READINGS", "\n".join(["Unit;Age;Class;Gap", *rows]))["readings"]
    assert [each["level"] for each in readings] == LEVELS
    assert {each["unit"] for each in readings} == {"1A", "2A"}


def test_a_shock_may_have_its_unit_beside_it():
    found = fields("SHOCKS", "Unit,Time,Damage\nA,1,0.5 kJ\nA,4,0.25 kJ\nB,2,1 kJ")
    assert [each["damage"] for each in found["events"]] == [0.5, 0.25, 1]
    assert found["measured_in"] == {"damage": "kJ"}


def test_percentages_are_read_as_fractions_and_named_so():
    found = fields("READINGS", wear("Wear (%)", [f"{n}%" for n in (1, 2, 3, 1, 2, 4)]))
    assert (found["readings"][0]["level"], found["measured_in"]) == (0.01, {"damage": "×100 %"})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wear("Wear", ["1 mm", "2 mm", "0.3 cm", 1, 2, 3]), "Row 4, column Wear: .*cm. and .mm"),
        (wear("Wear (mm)", [1, 2, 3, 1, 2, "0.1 in"]), "Row 7, .*in. and .mm"),
        (wear("Range", ["9 km", "8 mi", 7, 9, 8, 7]), "Row 3, .*km. and .miles"),
        (wear("Wear", ["1%", 2, "3%", "1%", "2%", "4%"]), "Row 3, .*% sign"),
        (wear("Wall (mm);Nominal (in)", [f"{n};0.5" for n in LEVELS]), "Nominal .*in. and .mm"),
        ("Age,A (mm),B (microns)\n1,1,1000\n2,2,2100\n3,2.5,2700", "microns. and .mm"),
        ("Unit,Age,Wear\nA,1,1\nA,2,2\nA,3 mm,3", "column Age: .*mm is no unit here"),
    ],
)
def test_readings_in_two_units_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        fields("READINGS", table)


@pytest.mark.parametrize(
    ("unit", "cost"), [("kCHF", 1e3), ("MSEK", 1e6), ("£000", 1e3), ("US$", 1), ("EUR/unit", 1)]
)
def test_a_multiple_of_a_currency_is_multiplied_out(unit, cost):
    assert plan(unit)["models"]["all"]["costs"]["preventive"] == cost


@pytest.mark.parametrize("unit", ["T€", "€bn", "$MM", "kJPY", "€/m"])
def test_a_multiple_that_is_in_doubt_is_refused(unit):
    with pytest.raises(InputError, match="scale"):
        plan(unit)


@pytest.mark.parametrize(
    ("unit", "name"), [("EUR", "USD"), ("EUR", "dollars"), ("k€", "kEUR"), ("thousands", "k$")]
)
def test_a_name_for_money_may_not_contradict_the_file(unit, name):
    with pytest.raises(InputError, match="converts nothing"):
        plan(unit, money_unit=name)


@pytest.mark.parametrize(("unit", "name"), [("k€", "EUR"), ("$", "USD"), ("thousands", "zł")])
def test_a_name_for_money_may_agree_with_the_file(unit, name):
    assert plan(unit, money_unit=name)["measured_in"]["money"] == name


def test_a_name_for_time_or_damage_must_be_plainly_that_of_the_file():
    def named(time):
        return fields("LIFETIMES", f"Age (h){LIVES}", base={"measured_in": {"time": time}})

    assert named("running hours")["measured_in"] == {"time": "running hours"}
    for other in ("shifts", "thousand hours"):
        with pytest.raises(InputError, match="ages are in hours"):
            named(other)
    with pytest.raises(InputError, match="readings are in mm"):
        fields("READINGS", wear("Wear (mm)", LEVELS), damage_unit="in")


def test_a_plan_does_not_set_ages_in_no_unit_against_lives_in_days():
    register = [["Asset", "Age", "Planned cost", "Failure cost"], ["A", 6, 1, 5], ["B", 3, 1, 5]]
    log = [["Asset", "Failure date"], *(["A", f"{year}-01-01"] for year in (2010, 2014, 2020))]
    book = xlsx(Assets=register, Failures=log)
    with pytest.raises(InputError, match="no stated unit"):
        fields("PLAN", book, layout="history", observed_until="2026-01-01", periods=2, period=1)


@pytest.mark.parametrize(
    ("age", "base"), [("3000 days", {}), ("3000", {"measured_in": {"time": "days"}})]
)
def test_a_year_is_counted_in_the_unit_that_a_cell_or_the_caller_names(age, base):
    table = f"Asset,Age,Planned cost,Failure cost\nA,{age},1,5"
    found = fields("PLAN", table, model=LIFE, periods=2, first_year=2027, base=base)
    assert found["period"] == 365.25


def test_dates_are_not_taken_in_years_beside_a_model_of_the_callers():
    table = "Asset,Type,Installed,Failure date,Planned cost,Failure cost\n" + "\n".join(
        f"{n},{kind},200{n}-01-01,{end},1,5"
        for n, (kind, end) in enumerate([("A", "2019-01-01"), ("A", ""), ("B", "")])
    )
    models = {"B": {"kind": "cumulative_damage"}}
    with pytest.raises(InputError, match="models' unit"):
        fields("PLAN", table, models=models, periods=2, observed_until="2026-01-01")


def test_a_preview_refuses_the_name_that_the_plan_would():
    reader, table = table_readers.PREVIEW, b"Asset,Age (years),Planned cost,Failure cost\nA,3,1,5"
    given = {"model": json.dumps(LIFE), "base": '{"measured_in": {"time": "days"}}', "periods": 2}
    assert not reader.read(Upload(table, False), reader.options(**given, **{"for": "plan"})).ready


@pytest.mark.parametrize(("header", "cell"), [("Damage (mm)", "1.5"), ("Damage", "1.5 mm")])
def test_a_register_gives_the_unit_of_its_damage(header, cell):
    model = {"kind": "cumulative_damage", "costs": {"preventive": 1, "failure": 5}}
    found = fields("DECIDE", f"Asset,Age,{header}\nA,3,{cell}", model=model, horizon=1)
    assert (found["units"][0]["damage"], found["measured_in"]) == (1.5, {"damage": "mm"})
