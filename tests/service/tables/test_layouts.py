"""Each usual layout of lives is read with no options. What is in doubt is named. A / ends a row."""

import pytest

from service.tables import TableError
from tests.service.tables.sheets import lives, short, warnings_of

PLAIN = "410, 655, 720+, 830, 905+"


def read(text, **options):
    return lives(text.replace(" / ", "\n"), **options)


def flagged(header, failed, survived, delimiter=","):
    flags = (failed, failed, survived, failed, survived)
    rows = zip("12345", (410, 655, 720, 830, 905), flags, strict=True)
    return " / ".join(
        [header, *(f"P-{n}{delimiter}{age}{delimiter}{flag}" for n, age, flag in rows)]
    )


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("Pumpe;Laufzeit [h];Zustand", "ausgefallen", "in Betrieb"),
        ("Anlage;Betriebsstunden bei Ausbau;Ausbaugrund", "Ausfall", "vorbeugend"),
        ("Gerät;Lebensdauer;Zensiert", "nein", "ja"),
        ("Nr;Standzeit;Defekt", "x", ""),
        ("Pompe;Heures de fonctionnement;Défaillance", "O", "N"),
        ("Équipement;Durée de vie (h);État", "En panne", "En service"),
        ("Matériel;Âge;Censuré", "FAUX", "VRAI"),
        ("Equipo;Horas de operación;Falló", "Sí", "No"),
        ("Bomba;Horas;Estado", "Averiado", "Operativo"),
        ("Equipo;Tiempo (h);Tipo de mantenimiento", "Correctivo", "Preventivo"),
        ("설비;가동시간;고장여부", "O", "X"),
        ("Tag;Bearing hours;Result", "Failed", "Not failed"),
        ("Truck;km at removal;Removal reason", "Breakdown", "Planned replacement"),
        ("Serial;RunHours;Still running?", "N", "Y"),
        ("Serial;Cycles;In service", "no", "yes"),
        ("Serial;Hours;Censor (1 = censored)", "0", "1"),
        ("Serial;Hours;Code [1: suspension, 2: failure]", "2", "1"),
        ("Serial;Hours;Status (failed=0)", "0", "1"),
        ("Serial;Time to F or S;Condition (F or S)", "F", "S"),
        ("Serial;Hours;Anything", "Corrective maintenance", "Preventive maintenance"),
        ("Serial;Hours;Censoring", "Uncensored", "Right-censored"),
        ("Serial;Hours;Failure indicator", "1", "0"),
    ],
)
def test_flags_in_any_language_need_no_word_from_the_reader(header, failed, survived):
    found = read(flagged(header, failed, survived, ";"))
    assert (short(found), warnings_of(found)) == (PLAIN, {})


@pytest.mark.parametrize(
    ("text", "records"),
    [
        ("410 / 655 / 720+ / 830 / >905", PLAIN),
        ("Stunden / 410,5 / 655 / 720,25", "410.5, 655, 720.25"),
        ("410,5 / 655 / 720,25", "410.5, 655, 720.25"),
        ("time event / 410 1 / 720   0", "410, 720+"),
        ("Failures,Suspensions / 410,720 / 655,905 / 830,", PLAIN),
        ("failures,right_censored / 410,720 / 655,905 / 830,", PLAIN),
        ("Id,Age at failure,Current age / a,410, / b,655, / c,,720 / d,830, / e,,905", PLAIN),
        ("Id,Time to failure,Suspension time / a,410, / b,655, / c,,720 / d,830, / e,,905", PLAIN),
        ("Id,Age,Failed / ,[h],(1/0) / a,410,1 / b,720,0", "410, 720+"),
        ("Id,Age,Failed / -,hours,- / a,410,1 / b,720,0", "410, 720+"),
        ("Id,Age,Cost,Failed / ,-,$,- / a,410,9,1 / b,720,9,0", "410, 720+"),
        ("Id,Age,Failed / a,410 hrs,1 / b,720h,0", "410, 720+"),
        ("Id,Hours,Failed / a,410:30,1 / b,720:00:00,0", "410.5, 720+"),
        ("Id,Age,UoM,Failed / a,410,h,1 / b,720,h,0", "410, 720+"),
        ("Hours,Failed,n (rpm) / 410,1,1450 / 720,0,2900", "410, 720+"),
        ("n,Hours,Failed / 1,410,1 / 2,655,1 / 3,720,0", "410, 655, 720+"),
        ("Hours,Failed,Anzahl / 410,1,2 / 720,0,9", "410 x2, 720+ x9"),
        ("Hours,Failed,n (pcs) / 410,1,2 / 720,0,9", "410 x2, 720+ x9"),
        ("Left,Right / 0,10 / 10,20 / 15,15 / 20,Inf / NA,5", "0..5, 0..10, 15, 10..20, 20+"),
        ("Start,End,Frequency / *,10,2 / 10,20,1 / 20,*,7", "0..10 x2, 10..20, 20+ x7"),
        ("von;bis;Anzahl / 0;10;2 / 10;;7", "0..10 x2, 10+ x7"),
        ("Start,End,Type / ,10,Left / 10,20,Interval / 20,,Right", "0..10, 10..20, 20+"),
        ("time,censoring / 10,L / 20,E / 30,R", "0..10, 20, 30+"),
        (
            "Number in State,Last Inspected,State F or S,State End Time / 2,5,F,10 / 7,20,S,20",
            "5..10 x2, 20+ x7",
        ),
        ("Age,Failed,Censored / 10,2,0 / 20,1,5", "10 x2, 20, 20+ x5"),
        ("Alter;Ausfälle;Intakt / 10;2; / 20;;5", "10 x2, 20+ x5"),
        ("Year of life (years),At risk,Failures / 1,10,2 / 2,7,1", "1 x2, 1+, 2, 2+ x6"),
        ("From,To,Failures,Survivors / 0,10,2,0 / 10,,0,5", "0..10 x2, 10+ x5"),
        ("Id,Repair hours,Operating hours,Failed / a,4,410,1 / b,0,720,0", "410, 720+"),
        ("Id,Design life (h),Run hours,Failed / a,900,410,1 / b,900,720,0", "410, 720+"),
        ("Years Lower,Years Upper,Event / 0,1,Left / 1,2,Interval / 3,3,Right", "0..1, 1..2, 3+"),
        (
            "Interval,Failures,Survivors / <10,2,0 / 10-20,3,0 / >20,0,30",
            "0..10 x2, 10..20 x3, 20+ x30",
        ),
        ("Hours,Count / 0 to 10,2 / 10 to 20,3 / 20+,30", "0..10 x2, 10..20 x3, 20+ x30"),
        (
            "Id,Hours at install,Hours at removal,Failed / a,1000,1410,1 / b,2000,2720,0",
            "410, 720+",
        ),
        ("Id,Hours,Failure? / a,410,✓ / b,720,", "410, 720+"),
        (
            "Id,TTF,event,Failures,Active,Action / a,410,1,3,yes,Repair / b,720,0,2,no,Replace",
            "410, 720+",
        ),
        ("Id,Position,Hours / a,Left,410 / a,Right,655", "410, 655"),
    ],
)
def test_a_usual_layout(text, records):
    found = read(text)
    assert (short(found), warnings_of(found)) == (records, {})


@pytest.mark.parametrize(
    "clutter",
    [
        "Total,3520,3",
        "Grand Total,3520,",
        "TOTAL HOURS:,3520,3 / Average,704,0.6",
        "Gesamtergebnis,3520,3",
        "Total général,3520,",
        "합계,3520,3",
        ",Total,3520",
        "*,3520,",
        "Min,410, / Max,905,",
        " / 5 rows selected.",
        "Printed by:,J. Doe / Page 1 of 1",
        "Erstellt am 31.12.2024 von SAP",
        "Total,3520,3 / * still running at the end of the year",
    ],
)
def test_totals_and_footers_are_left_out_and_noted(clutter):
    found = read(flagged("Pump,Hours,Failed", 1, 0) + " / " + clutter)
    assert (short(found), warnings_of(found)) == (PLAIN, {})
    assert "Left out" in found["table"].notes[0]


def test_subtotals_and_a_total_on_top_are_left_out():
    rows = "a,410 / b,655 / Total north,1065 / c,720 / d,830 / Total south,1550"
    assert short(read(f"Pump,Hours / Total,2615 / {rows}")) == "410, 655, 720, 830"


@pytest.mark.parametrize(
    ("text", "records", "code", "words", "settled"),
    [
        (
            "Hours / 410 / 655 / 720 / 830 / 2615",
            "410, 655, 720, 830",
            "possible_total",
            "row 6",
            {"ignore_rows": ["6"]},
        ),
        (
            "Pump,Hours / P-1,410 / P-2,655 / P-3,720 / P-4,830 / Razem,2615",
            "410, 655, 720, 830",
            "possible_total",
            "Razem",
            {"ignore_rows": ["6"]},
        ),
        (
            "Pump,Hours,Failed / a,410,1 / b,655,1 / c,720,0 / a,410,1",
            "410, 655, 720+",
            "duplicate_rows",
            "row 5",
            {"duplicates": "drop"},
        ),
        (
            "Hours / 1 / 5 / 9 / 1 / 5 / 9",
            "1, 1, 5, 5, 9, 9",
            "duplicate_rows",
            "kept",
            {"duplicates": "keep"},
        ),
        (
            "Pump,Hours / a,410 / a,300 / b,720",
            "300, 410, 720",
            "repeated_ids",
            "layout=history",
            {"layout": "lives"},
        ),
        (
            "Hours,Maker / 410,ABB / 655,KSB / 720,ABB / 830,KSB",
            "410, 655, 720, 830",
            "unused_categories",
            "group_column=Maker",
            {"ignore": ["Maker"]},
        ),
        (
            "Hours,Failed,Ilość / 410,1,3 / 655,1,1 / 720,0,12 / 830,0,40",
            "410, 655, 720+, 830+",
            "unused_column",
            "count_column=Ilość",
            {"ignore": ["Ilość"]},
        ),
        (
            "Id,Hours,wejście / a,410,0 / b,655,100.5 / c,720,30 / d,830,700",
            "410, 655, 720, 830",
            "unused_column",
            "entry_column=wejście",
            {"ignore": ["wejście"]},
        ),
        (
            "Pompa,Godziny / a,410 / b,655",
            "410, 655",
            "assumed_column",
            "time_column=Godziny",
            {"time_column": "2"},
        ),
        (
            "time,status / 410,1 / 720,0",
            "410, 720+",
            "assumed_flags",
            "status",
            {"failed_values": ["1"]},
        ),
        (
            "Hours,Cause / 410,Seal / 720,None / 830,No failure",
            "410, 720+, 830+",
            "assumed_flags",
            "seal",
            {"failed_values": ["Seal"]},
        ),
        (
            "Id,Drift (h),Failed / a,4,1 / b,6,0",
            "4, 6+",
            "assumed_column",
            "time_column=Drift",
            {"time_column": "2"},
        ),
        (
            "Pump,Date,Hours / a,2020-01-01,4 / b,2020-02-01,6",
            "4, 6",
            "assumed_layout",
            "layout=history",
            {"layout": "lives"},
        ),
        (
            "Asset,Date in,Date out,Failed / a,2020-01-01,2020-01-31,1 / b,2020-01-01,2020-01-21,0",
            "20+, 30",
            "assumed_column",
            "entry_column=Date in",
            {"installed_column": "Date in"},
        ),
        (
            "Id,Hours / a,1.847 / b,2.195 / c,78",
            "1.847, 2.195, 78",
            "assumed_decimal",
            "decimal=comma",
            {"decimal": "point"},
        ),
        (
            "Cycles,Runout / 410, / 655, / 720,yes",
            "410, 655, 720+",
            "assumed_flags",
            "empty cell",
            {"failed_values": [""]},
        ),
        ("Age / 2 d / 60 h", "48, 60", "mixed_units", "hours", {"time_unit": "hours"}),
        (
            "Hours;Failed / 410;1 / 655;1 / 1.020;0",
            "410, 655, 1020+",
            "assumed_decimal",
            "1.020",
            {"decimal": "comma"},
        ),
        (
            "from,to,count / 0,10,2 / 10,20,3",
            "0..10 x2, 10..20 x3",
            "assumed_column",
            "entry_column=from",
            {"last_seen_working_column": "from", "time_column": "to"},
        ),
    ],
)
def test_an_assumption_is_a_warning_until_an_option_settles_it(text, records, code, words, settled):
    found = read(text)
    assert short(found) == records
    assert words in warnings_of(found)[code]
    found = read(text, **settled)
    assert (short(found), warnings_of(found)) == (records, {})


@pytest.mark.parametrize(
    ("text", "message", "options", "records"),
    [
        (
            "Hours,Censor / 410,1 / 720,0",
            "programs differ.*failed_values",
            {"failed_values": ["0"]},
            "410+, 720",
        ),
        (
            "Hours,Removal reason / 410,Worn / 720,Upgrade / 830,Preventive",
            "column Removal reason.*failed_values",
            {"failed_values": ["worn"]},
            "410, 720+, 830+",
        ),
        (
            "Pump,Hours,Order type / a,410,PM01 / b,720,PM02",
            "PM01.*failed_values",
            {"failed_values": ["PM01"]},
            "410, 720+",
        ),
        (
            "Motor,Hours,Frequency / a,410,50 / b,655,60 / c,720,50 / d,830,60",
            "ignore=Frequency",
            {"ignore": ["Frequency"]},
            "410, 655, 720, 830",
        ),
        (
            "start,stop,event / 2,10,1 / 0,20,0",
            "entry_column=start",
            {"entry_column": "start"},
            "10 from 2, 20+",
        ),
        (
            "410,1 / 720,0",
            "no header.*header_row=0",
            {"header_row": 0, "time_column": "1", "failed_column": "2"},
            "410, 720+",
        ),
        (
            "P-1,410,F / P-2,720,S",
            "no header",
            {"header_row": 0, "time_column": "2", "failed_column": "3"},
            "410, 720+",
        ),
        (
            "Pump,Hours / P-1,410 / P-2,655 / P-3,",
            "Row 4, column Hours: This has no age",
            {"ignore_rows": ["4"]},
            "410, 655",
        ),
        (
            "Id,Repair hours,Failed / a,4,1 / b,6,1",
            "No column holds ages",
            {"time_column": "2"},
            "4, 6",
        ),
        (
            "WO,Pump,Actual hours / 1,a,4 / 2,a,6",
            "work orders.*layout=history",
            {"layout": "lives"},
            "4, 6",
        ),
        (
            "Truck,Odometer / a,100 / a,250 / b,300",
            "meter's running total",
            {"layout": "history", "installed_at": "0"},
            "100, 150, 300",
        ),
    ],
)
def test_a_refusal_names_the_option_that_leads_to_the_right_records(
    text, message, options, records
):
    with pytest.raises(TableError, match=message):
        read(text)
    assert short(read(text, **options)) == records


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Age / 2 km / 60 h", {}, "cannot be compared"),
        ("Age / 2 d / 60 h / 7", {}, "Row 4, column Age: This age has no unit"),
        ("time,event / 10,Interval / 20,Right", {}, "last_seen_working_column"),
        ("time,status / 10,a / 20,b", {"failed_values": ["c"]}, "No cell is c. This has a"),
        ("Pump,Hours,Failures / a,4100,3 / b,6550,1", {}, "counts each unit's failures"),
        ("Pump,MTBF,Failures / a,4100,3 / b,6550,1", {}, "No column holds ages"),
        ("Pump,Start,End / a,2020-01-01 08:00,2020-01-01 12:00", {}, "each repair.*layout=history"),
        ("Hours,Note / 410,seized / 655,still running at end of test", {}, "failed_column=Note"),
        (
            "Installed,Removed,Why / 2020-01-01,2021-01-01,Failure / 2020-01-01,2022-01-01,Upgrade",
            {},
            "failed_column=Why",
        ),
        ("Age,Count / 0-10,2", {"time_unit": "days"}, "does not convert ranges"),
        ("time / 10", {"replaced_values": ["a"]}, "is for a history"),
        ("time,a / 10,b", {"event_column": "a"}, "is for a history"),
        ("time / 10", {"ignore_rows": ["x"]}, "row numbers"),
        (
            "time,type / 10,a / 20,",
            {"covariate_columns": ["type"]},
            "Row 3, column type: This unit has no",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(text, options, message):
    with pytest.raises(TableError, match=message):
        read(text, **options)


def test_failures_found_at_inspections_came_since_the_one_before():
    found = read("Inspection time,Failed,Survived / 100,2,0 / 200,3,40")
    assert short(found) == "0..100 x2, 100..200 x3, 200+ x40"
    assert "assumed_column" in warnings_of(found)


def test_groups_modes_and_covariates_reach_the_records():
    found = read(
        "Hours;Type;Mode;Load;Site / 410;Pump;Seal;1,5;N / 720;pump;;2;S / 830;Fan;Wear;3;N",
        group_column="type",
        mode_column="Mode",
        covariate_columns=["Load,Site"],
    )
    assert [
        (r["group"], r.get("mode"), r["failed"], r["covariates"]) for r in found["records"]
    ] == [
        ("Pump", "Seal", True, {"Load": 1.5, "Site": "N"}),
        ("Pump", None, False, {"Load": 2, "Site": "S"}),
        ("Fan", "Wear", True, {"Load": 3, "Site": "N"}),
    ]
    assert found["table"].ignored_columns == ()


def test_rows_with_no_group_are_a_group_of_their_own():
    found = read("Hours,Type / 410,Pump / 720,", group_column="Type")
    assert (short(found), list(warnings_of(found))) == ("410 Pump, 720 (blank)", ["blank_group"])


def test_a_group_is_one_however_it_is_typed():
    found = read("Hours,Type / 1,Pompé / 2,Pompé / 3,pompe\u0301 / 4,Ｐompé.", group_column="Type")
    assert {record["group"] for record in found["records"]} == {"Pompé"}


def test_where_reads_only_some_rows_and_says_which_it_left():
    found = read("Hours,Site / 410,N / 720,S / 830,n / 900,W", where=["site:N,W"])
    assert short(found) == "410, 830, 900"
    assert "row 3" in found["table"].notes[0]
