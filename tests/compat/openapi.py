"""What would break a program written against an older OpenAPI document.

`python -m tests.compat.openapi` rewrites docs/openapi.json, unless the change is a break.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.support.server import Server

COMMITTED = Path(__file__).parents[2] / "docs" / "openapi.json"
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
# Null comes only from a follower who sent it, which no earlier program could, and the earlier SDK
# reads it as NaN. Remove the line once the committed document has it.
INTENDED = {
    "GET /v1/sessions/{session_id}/rounds: reply.rounds[].probes[].responses[].y[] changed its type"
}


def breaks(old, new):
    found = []
    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            successor = new["paths"].get(path, {}).get(method)
            problems = _Pair(old, new).operation(operation, successor) if successor else ["is gone"]
            found += [f"{method.upper()} {path}: {problem}" for problem in problems]
    return [problem for problem in found if problem not in INTENDED]


class _Pair:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def operation(self, old, new):
        open_to_all = [{}]
        if any(
            way not in new.get("security", open_to_all) for way in old.get("security", open_to_all)
        ):
            yield "takes other tokens"
        yield from self.schema(_parameters(old), _parameters(new), "parameters", sent=True)
        old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield "needs a body"
        yield from self.content(old_body, new_body, "body", sent=True)
        for status, reply in old["responses"].items():
            if status.startswith("2") and status not in new["responses"]:
                yield f"no longer answers {status}"
            elif status.startswith("2"):
                yield from self.content(reply, new["responses"][status], "reply", sent=False)

    def content(self, old, new, where, sent):
        for media_type, described in old.get("content", {}).items():
            if successor := new.get("content", {}).get(media_type):
                before, after = described.get("schema", {}), successor.get("schema", {})
                yield from self.schema(before, after, where, sent)
            else:
                yield f"{where} is no longer {media_type}"

    def schema(self, old, new, where, sent):
        """What a program sends must still be taken, and what it reads must still be there."""
        olds, news = _branches(self.old, old), _branches(self.new, new)
        for one in olds if sent else news:
            pairs = [(one, other) if sent else (other, one) for other in (news if sent else olds)]
            yield from min((list(self.branch(*pair, where, sent)) for pair in pairs), key=len)

    def branch(self, old, new, where, sent):
        narrow, wide = (old, new) if sent else (new, old)
        kinds = narrow.get("type"), wide.get("type")
        if kinds[1] not in (None, kinds[0]) and kinds != ("integer", "number"):
            yield f"{where} changed its type"
            return
        if _values(wide) and not (_values(narrow) and _values(narrow) <= _values(wide)):
            yield f"{where} changed its values"
        if set(wide.get("required", [])) - set(narrow.get("required", [])):
            yield f"{where} changed its required fields"
        if sent and _is_stricter(old, new):
            yield f"{where} has a stricter limit"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(field, new["properties"][name], f"{where}.{name}", sent)
            else:
                yield f"{where}.{name} is gone"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.schema(old[part], new[part], f"{where}[]", sent)


def _parameters(operation):
    listed = {f"{p['in']}.{p['name']}": p for p in operation.get("parameters", [])}
    return {
        "properties": {name: parameter["schema"] for name, parameter in listed.items()},
        "required": [name for name, parameter in listed.items() if parameter.get("required")],
    }


def _branches(document, schema):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return _branches(document, document["components"]["schemas"][name])
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [b for choice in choices for b in _branches(document, choice)] if choices else [schema]


def _values(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", []))


def _is_stricter(old, new):
    endless = float("inf")
    return (
        any(new.get(limit, endless) < old.get(limit, endless) for limit in UPPER_LIMITS)
        or any(new.get(limit, -endless) > old.get(limit, -endless) for limit in LOWER_LIMITS)
        or new.get("pattern") not in (None, old.get("pattern"))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        current = server.http.get("/openapi.json").json()
    if COMMITTED.exists() and (found := breaks(json.loads(COMMITTED.read_text()), current)):
        sys.exit("\n".join(found))
    COMMITTED.write_text(json.dumps(current, indent=1) + "\n")
