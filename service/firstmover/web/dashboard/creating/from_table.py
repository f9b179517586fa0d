"""A spec from a table of past records: the leader says what its columns are."""

from typing import NamedTuple

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.tables.observations import Observations, read_observations
from firstmover.tables.options import ImportOptions
from firstmover.tables.outline import Column, Outline
from firstmover.web.dashboard import typed
from firstmover.web.dashboard.creating.questions import (
    Answers,
    Document,
    Group,
    Question,
    names_for,
    ranged,
)

TITLE = "Start from a file"
PURPOSE = "Begin with your own records, such as past prices and sales, in CSV or Excel."
AIMS = {
    "profit": "The most profit: (price − cost) × sold",
    "most": "The highest outcome",
    "least": "The lowest outcome",
}
SEQUELS = {"earn": "Set it day by day, where every day counts", "learn": "Find the best by testing"}
MARKS = {"": "Automatic", "point": "Point, as in 1.5", "comma": "Comma, as in 1,5"}


class Reading(NamedTuple):
    document: Document
    options: ImportOptions
    table: Observations


def groups(found: Outline) -> list[Group]:
    """The questions about this table. A column is named by its header."""
    numbers = {"": "Choose a column"} | {c.header: c.header for c in found.columns if c.numeric}
    currency = next((column.currency for column in found.columns if column.currency), "")
    known = [
        Question(f"context {column.header}", column.header, "flag")
        for column in found.columns
        if column.numeric or column.categories
    ]
    columns = [
        Question("chosen", "What you chose", hint="Such as the price.", options=numbers),
        Question("outcome", "The outcome", hint="Such as how many were sold.", options=numbers),
        Question("decimal", "Decimal mark", options=MARKS),
    ]
    aim = [
        Question("aim", "You want", options=AIMS),
        Question("cost", "What one costs you", "number", "For profit only.", default="0"),
        Question("currency", "Currency or unit", hint="Of what you chose.", default=currency),
        Question("goal", "From here on", options=SEQUELS),
    ]
    hint = "Tick what moves the outcome, and is known before you choose."
    others = [Group("What else matters", known, hint)] if len(known) > 2 else []
    return [Group("The columns", columns), *others, Group("Your goal", aim)]


def read(answers: Answers, found: Outline, name: str, data: bytes) -> Reading:
    """Raises `typed.Faults`. The range is that of the rows, and the start is the last row's."""
    chosen, outcome, *context = _columns(answers, found)
    aim, unit = answers.given("aim"), answers.given("currency")
    cost = answers.number("cost") if aim == "profit" else 0
    answers.check()
    used = [chosen, outcome, *context]
    names = names_for([column.header for column in used], ["unit_cost"])
    leader, follower, *known = variables = [
        {"name": own, "label": column.header}
        | ({"categories": column.categories} if column.categories else {})
        for own, column in zip(names, used, strict=True)
    ]
    document: Document = {
        "name": name.rpartition(".")[0][:100] or "From a file",
        "leader": [leader | {"start": 0} | ({"unit": unit} if unit else {})],
        "follower": [follower],
        **({"context": known} if known else {}),
    }
    if aim == "profit":
        document["maximize"] = f"({names[0]} - unit_cost) * {names[1]}"
        document |= {"constants": {"unit_cost": cost}, "cost_label": "profit"}
        document |= {"cost_unit": unit} if unit else {}
    else:
        document["minimize" if aim == "least" else "maximize"] = names[1]
        document["cost_label"] = outcome.header
    if answers.given("goal") == "earn":
        document |= {"goal": "earn", "drift": True}
    choices = {
        "column": [f"{variable['name']}={variable['label']}" for variable in variables],
        "decimal": answers.given("decimal") or None,
        "sheet": found.sheet,
        "incomplete": "skip",
    }
    options = typed.validate(ImportOptions, choices)
    try:
        table = read_observations(data, typed.validate(Spec, document), options)
    except InputError as error:
        raise typed.Faults({"file": str(error).removeprefix("body: ")}) from None
    tried = [reply.x[0] for reply in table.replies]
    if len(set(tried)) < 2:
        raise typed.Faults({"chosen": "never changes in the rows that can be read; choose another"})
    document["leader"][0] |= ranged(tried[-1], min(tried), max(tried))
    return Reading(document, options, table)


def _columns(answers: Answers, found: Outline) -> list[Column]:
    """What was chosen, the outcome, and then the context."""
    by_header = {" ".join(column.header.split()): column for column in found.columns}
    pair = [by_header.get(answers.given(name)) for name in ("chosen", "outcome")]
    for name, column in zip(("chosen", "outcome"), pair, strict=True):
        if column is None:
            answers.faults[name] = "is required; choose a column"
    if pair[0] and pair[0] == pair[1]:
        answers.faults["outcome"] = "is the column of what you chose; choose another"
    ticked = [c for c in found.columns if answers.given(f"context {c.header}") and c not in pair]
    return [*(column or found.columns[0] for column in pair), *ticked]
