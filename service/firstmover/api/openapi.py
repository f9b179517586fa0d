"""Finishing the OpenAPI document."""

from typing import Any

from fastapi import FastAPI

from firstmover.api import examples
from firstmover.api.problems import Problem

DESCRIPTION = """\
A leader creates a session. Followers join it, claim probes (values of the leader's x) and answer
with their y. The server finds the leader's best x from those answers.

Tokens travel as `Authorization: Bearer`. Errors are RFC 9457 problem documents.
"""


def install(app: FastAPI) -> None:
    app.description = DESCRIPTION
    generate = app.openapi

    def complete() -> dict[str, Any]:
        document = generate()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas = document["components"]["schemas"]
        schemas |= problem.pop("$defs") | {"Problem": problem}
        for name, example in {"Spec": examples.SPEC, **examples.REPLIES}.items():
            schemas[name]["examples"] = [example]
        return document

    app.openapi = complete  # type: ignore[method-assign]
