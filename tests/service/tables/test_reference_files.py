"""The synthetic files of cases.json give their figures, or say why they cannot."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
CASES = {case["id"]: case for case in json.loads((FOLDER / "cases.json").read_bytes())}
UNTIL = "observed_until=2024-12-31"
HISTORY = "layout=history"
# The options that the message of each case leads to.
FOLLOWED = {
    "register-design-life": UNTIL,
    "date-yy.mm.dd": "date_order=ymd",
    "interval-columns-LUT": "last_seen_working_column=L&time_column=U&entry_column=T",
    "weight-column": "count_column=weight",
    "repeated-ids": f"{HISTORY}&installed_at=0",
    "date-9999-nountil": UNTIL,
    "wo-sap": f"{HISTORY}&failed_values=PM01&replaced_values=PM02",
    "wo-duration": f"{HISTORY}&failed_values=Corrective&replaced_values=Preventive&{UNTIL}",
    "failures-with-no-survivors": "register_sheet=Assets&group_column=Type&time_unit=years"
    "&observed_from=2005-01-01&observed_until=2026-12-01",
}
# These have no figures of their own, but hold the same records as another case.
SAME_AS = {
    "date-9999-nountil": "date-sap-zero",
    "wo-sap": "history-sap",
    "wo-duration": "history-sap",
    "failures-with-no-survivors": "register-by-type",
}
NAMED_ONLY = [name for name, case in CASES.items() if "values" not in case["expect"]]


def ask(client, case, more=""):
    url = f"/v1/{case['route']}{more and '&'}{more}"
    content = (FOLDER / case["file"]).read_bytes()
    return client.post(url, content=content, headers={"Prefer": "wait=100"})


def member(answer, path):
    for key in path.split("."):
        answer = len(answer) if key == "#" else answer[int(key) if key.isdigit() else key]
    return answer


@pytest.mark.parametrize("name", [*FOLLOWED, *(n for n in NAMED_ONLY if n not in FOLLOWED)])
def test_a_file_in_doubt_names_the_cause(client, name):
    answer = ask(client, CASES[name]).json()
    said = answer.get("detail") or " ".join(each["message"] for each in answer["warnings"])
    assert any(word in said for word in CASES[name]["expect"]["or_names"])
    for option in FOLLOWED.get(name, "").split("&")[:1]:
        assert option.partition("=")[0] in said


@pytest.mark.parametrize("name", [n for n in CASES if n not in NAMED_ONLY or n in SAME_AS])
def test_a_file_gives_its_figures_once_its_message_is_followed(client, name):
    reply = ask(client, CASES[name], FOLLOWED.get(name, ""))
    assert reply.status_code == 200, reply.text
    expected = CASES[SAME_AS.get(name, name)]["expect"]
    found = {path: member(reply.json(), path) for path in expected["values"]}
    assert found == pytest.approx(expected["values"], rel=expected["rtol"])
