"""The catalogue of warnings, the source that gives them and the manual all agree."""

import ast

import pytest

from service.warning_codes import known_warnings
from tests.contract import warnings_page
from tests.pages import read_block
from tests.server import ROOT


def codes_in(source):
    """The first argument of each `warn(...)`, and the `code` of each `Notice(...)`."""
    for call in ast.walk(ast.parse(source)):
        match call:
            case ast.Call(func=ast.Name("Notice") | ast.Attribute(attr="warn" | "Notice")):
                named = [each.value for each in call.keywords if each.arg == "code"]
                yield from literals([*named, *call.args][0])


def literals(code):
    match code:
        case ast.Constant(value):
            return [value]
        case ast.IfExp(body=first, orelse=second):
            return literals(first) + literals(second)
        case ast.Name("code") | ast.Attribute(attr="code"):
            return []  # It passes on a code that is written elsewhere.
    raise ValueError(f"Write this warning's code out, so that it is found: {ast.unparse(code)}")


def test_the_catalogue_holds_each_code_of_the_source_once_and_no_other():
    files = [file for package in ("service", "solvers") for file in (ROOT / package).rglob("*.py")]
    given = {code for file in files for code in codes_in(file.read_bytes())}
    listed = [each.code for each in known_warnings()]
    assert set(listed) == given, "edit service/warning_codes.toml, and run `make openapi docs`"
    assert len(listed) == len(given)


def test_a_code_that_is_put_together_is_not_missed():
    with pytest.raises(ValueError, match="Write this warning's code out"):
        list(codes_in('columns.warn(f"blank_{name}", message)'))


def test_the_page_shows_the_catalogue():
    shown = read_block(warnings_page.PAGE, warnings_page.BLOCK)
    assert shown == warnings_page.tables(), "run `make docs`"
