"""Programs written against the committed OpenAPI document keep working."""

import json

import jsonschema_rs
import pytest

from tests.compat.openapi import COMMITTED, breaks


def committed():
    return json.loads(COMMITTED.read_text())


@pytest.fixture(scope="module")
def served(sqlite_server):
    return sqlite_server.http.get("/openapi.json").json()


def test_the_api_breaks_nothing_in_the_committed_document(served):
    assert breaks(committed(), served) == []


def test_the_committed_document_has_all_that_is_served(served):
    assert breaks(served, committed()) == [], "run `python -m tests.compat.openapi`"


def fields(document, name):
    return document["components"]["schemas"][name]["properties"]


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        (lambda d: d["paths"].pop("/healthz"), True),
        (lambda d: d["paths"]["/v1/sessions"]["get"]["parameters"].pop(), True),
        (lambda d: d["paths"]["/healthz"]["get"].update(security=[{"leaderKey": []}]), True),
        (lambda d: fields(d, "Claim").pop("wait"), True),
        (lambda d: fields(d, "Claim")["count"].update(maximum=2), True),
        (lambda d: d["components"]["schemas"]["Claim"].update(required=["count"]), True),
        (lambda d: fields(d, "Probe").pop("x"), True),
        (lambda d: fields(d, "Probe")["id"].update(type="integer"), True),
        (lambda d: fields(d, "Receipt")["outcome"]["enum"].append("lost"), True),
        (lambda d: fields(d, "Claim").update(more={"type": "string"}), False),
        (lambda d: fields(d, "Claim")["count"].pop("maximum"), False),
        (lambda d: fields(d, "Probe").update(more={"type": "string"}), False),
    ],
)
def test_the_check_tells_a_break_from_an_addition(change, is_break):
    changed = committed()
    change(changed)
    assert bool(breaks(committed(), changed)) == is_break


def test_every_operation_is_described_and_its_json_has_a_valid_example(served):
    for path, operations in served["paths"].items():
        for operation in operations.values():
            assert operation.get("description"), path
            replies = [r for status, r in operation["responses"].items() if status.startswith("2")]
            for message in [operation.get("requestBody", {}), *replies]:
                if content := message.get("content", {}).get("application/json"):
                    schema = content["schema"].get("anyOf", [content["schema"]])[0]
                    named = served["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
                    (example, *_) = named["examples"]
                    jsonschema_rs.validate(schema | {"components": served["components"]}, example)
