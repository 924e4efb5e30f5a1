import json

import pytest

from service.app import create_app
from service.operations import OPERATIONS
from service.warning_codes import known_warnings
from tests.server import ROOT


@pytest.fixture(scope="module")
def specification():
    return create_app().openapi()


def test_the_stored_specification_is_current(specification):
    stored = json.loads((ROOT / "openapi/openapi.json").read_bytes())
    assert stored == specification, "run `make openapi`"


def test_every_field_has_a_description(specification):
    bare = [
        f"{name}.{field}"
        for name, schema in specification["components"]["schemas"].items()
        for field, details in schema.get("properties", {}).items()
        if not details.get("description")
    ]
    assert bare == []


def test_schemas_have_names_that_suit_a_generated_client(specification):
    assert [name for name in specification["components"]["schemas"] if not name.isalnum()] == []


def test_kind_is_required(specification):
    schemas = specification["components"]["schemas"].values()
    tagged = [schema for schema in schemas if "kind" in schema.get("properties", {})]
    assert tagged
    assert all(schema["required"].count("kind") == 1 for schema in tagged)


def test_a_request_states_its_defaults_where_generators_pass_them_over(specification):
    method = specification["components"]["schemas"]["OptimizeRequest"]["properties"]["method"]
    assert "default" not in method
    assert method["x-default"] == "auto"
    assert method["description"].endswith('Default: `"auto"`.')


def test_every_json_body_has_a_named_schema(specification):
    schemas = specification["components"]["schemas"]
    for operation in OPERATIONS.values():
        body = specification["paths"][f"/v1/{operation.route}"]["post"]["requestBody"]
        name = body["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        assert schemas[name]["title"] == operation.request.__name__


def test_the_known_warnings_are_listed_and_others_are_allowed(specification):
    schemas = specification["components"]["schemas"]
    assert schemas["WarningCode"]["enum"] == [each.code for each in known_warnings()]
    assert schemas["Notice"]["properties"]["code"].keys() == {"type", "title", "description"}


def test_operation_ids_are_stable(specification):
    paths = specification["paths"]
    ids = {op["operationId"]: path for path in paths for op in paths[path].values()}
    assert ids == {
        "optimize": "/v1/optimize",
        "evaluate": "/v1/evaluate",
        "batch": "/v1/batch",
        "sweep": "/v1/sweep",
        "compare": "/v1/compare",
        "decide": "/v1/decide",
        "forecast": "/v1/forecast",
        "plan": "/v1/plan",
        "fit_lifetime": "/v1/fit/lifetime",
        "fit_shocks": "/v1/fit/shocks",
        "fit_degradation": "/v1/fit/degradation",
        "preview": "/v1/tables/preview",
        "list_jobs": "/v1/jobs",
        "get_job": "/v1/jobs/{id}",
        "cancel_job": "/v1/jobs/{id}/cancel",
        "plot": "/v1/plots/{picture}",
        "plot_job": "/v1/jobs/{id}/plots/{picture}",
        "check_liveness": "/healthz",
        "check_readiness": "/readyz",
        "read_metrics": "/metrics",
    }


def test_errors_are_described_as_problems(specification):
    responses = specification["paths"]["/v1/optimize"]["post"]["responses"]
    schemas = {kind: media["schema"] for kind, media in responses["422"]["content"].items()}
    assert schemas == {"application/problem+json": {"$ref": "#/components/schemas/Problem"}}
