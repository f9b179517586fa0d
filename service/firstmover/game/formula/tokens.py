"""A formula's text as tokens."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple


class FormulaError(Exception):
    """A fault at an offset into the formula's text."""

    def __init__(self, problem: str, offset: int) -> None:
        super().__init__(problem)
        self.problem = problem
        self.offset = offset

    def explain(self, text: str) -> str:
        before = text[: self.offset]
        line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
        where = f"line {line}, column {column}" if "\n" in text else f"position {column}"
        return f"at {where}: {self.problem}"


class Token(NamedTuple):
    kind: Literal["number", "name", "category", "symbol", "end"]
    text: str
    offset: int


# Besides the usual other spellings, the signs that come with text pasted from a document.
_SPELLINGS = {
    "**": "^",
    "=": "==",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "⋅": "*",
    "÷": "/",
    "≤": "<=",
    "≥": ">=",
}
_SIGNS = "".join(sign for sign in _SPELLINGS if not sign.isascii())
# Wider than \w, which leaves out the combining marks that many scripts need.
_LETTER = rf"(?:[A-Za-z_]|[^\x00-\x7f\s{_SIGNS}])"
_NAME = rf"{_LETTER}(?:{_LETTER}|[0-9])*+"
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]++)?)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<quoted>`(?:[^`]|``)*+`)"
    r"""|(?P<category>\[\s*+(?:"[^"]*+"|'[^']*+')\s*+\])"""
    rf"|(?P<symbol>\*\*|[<>=]=|\.T\b|[-+*/^@()\[\],:={_SIGNS}])"
    r"|(?P<other>\S)"
)
_QUOTES = 'quotes are not allowed, except as in day["Sat"]; put a name in `backticks`'
_ADVICE = {
    "`": "this backtick is never closed",
    "<": "'<' is not allowed; a constraint uses <=, >= or ==",
    ">": "'>' is not allowed; a constraint uses <=, >= or ==",
    ".": "'.' is not allowed here; write exp(a) without a module, and a transpose as .T",
    "|": "'|' is not allowed; write abs(...)",
    "%": "'%' is not allowed; write 5% as 0.05",
    "'": f"{_QUOTES}, and write a transpose as .T",
    '"': _QUOTES,
}


def canonical(name: str) -> str:
    """One spelling for names that differ only in how their accents are encoded."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def needs_quotes(name: str) -> bool:
    return re.fullmatch(_NAME, name) is None


def tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, word, offset = match.lastgroup, match.group(), match.start()
        if kind == "symbol":
            yield Token("symbol", _SPELLINGS.get(word, word), offset)
        elif kind == "number":
            yield Token("number", word, offset)
        elif kind == "name":
            yield Token("name", canonical(word), offset)
        elif kind == "category":
            yield Token("category", word[1:-1].strip()[1:-1], offset)
        elif kind == "quoted":
            yield Token("name", canonical(word[1:-1].replace("``", "`")), offset)
        else:
            raise FormulaError(_ADVICE.get(word, f"{word!r} is not allowed in a formula"), offset)
    yield Token("end", "", len(text))
