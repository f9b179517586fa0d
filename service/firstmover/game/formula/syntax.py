"""A formula's syntax tree, flattened into postfix order by the shunting-yard algorithm.

Neither the parser nor its reader recurses, so a sum may have any number of terms. Python's own
parser would not do: it reserves words such as `lambda`, and treats a long sum as deep nesting.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from firstmover.game.formula.tokens import FormulaError, Token, tokens

MAX_NESTING = 200
COMPARISONS = ("<=", ">=", "==")


class Kind(Enum):
    NUMBER = auto()
    NAME = auto()
    INDEXED_NAME = auto()
    CATEGORY_OWNER = auto()
    CATEGORY = auto()
    SIGN = auto()
    OPERATOR = auto()
    CALL = auto()
    LIST = auto()
    INDEX = auto()
    SLICE = auto()
    OMITTED = auto()
    GROUP = auto()


class Node(NamedTuple):
    """One node of the tree. Its children are the `arity` results before it."""

    kind: Kind
    text: str
    offset: int
    arity: int = 0


class Parsed(NamedTuple):
    """`nodes` leave one result for each side of the comparisons: one result if there are none."""

    nodes: list[Node]
    comparisons: list[Token]


_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "@": 2, "^": 4}
_SIGN_PRECEDENCE = 3


@dataclass(slots=True)
class _Open:
    """A bracket, or an operator that waits for its right side. Brackets have precedence 0."""

    kind: Kind
    text: str
    offset: int
    precedence: int = 0
    arity: int = 0
    colons: int = 0

    @property
    def nests(self) -> bool:
        return self.precedence == 0 or self.precedence >= _SIGN_PRECEDENCE

    @property
    def brackets(self) -> str:
        return "[]" if self.kind in (Kind.LIST, Kind.INDEX) else "()"


def parse(text: str) -> Parsed:
    return _Parser().read(text)


class _Parser:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.comparisons: list[Token] = []
        self.open: list[_Open] = []
        self.depth = 0
        self.previous = Token("end", "", 0)

    def read(self, text: str) -> Parsed:
        has_value = False
        for token in tokens(text):
            if token.kind == "category":
                self._category(token)
            else:
                has_value = self._after_value(token) if has_value else self._before_value(token)
            self.previous = token
        return Parsed(self.nodes, self.comparisons)

    def _category(self, token: Token) -> None:
        """Read the `["Sat"]` of `day["Sat"]`. Its child is the name before it."""
        if self.previous.kind != "name":
            problem = 'a category follows its variable, as in day["Sat"]; put a name in `backticks`'
            raise FormulaError(problem, token.offset)
        self.nodes[-1] = self.nodes[-1]._replace(kind=Kind.CATEGORY_OWNER)
        self.nodes.append(Node(Kind.CATEGORY, token.text, token.offset, 1))

    def _before_value(self, token: Token) -> bool:
        """Read a token where a value should begin. Returns whether one is now complete."""
        kind, text, offset = token
        if kind in ("number", "name"):
            self.nodes.append(Node(Kind.NUMBER if kind == "number" else Kind.NAME, text, offset))
            return True
        inner = self.open[-1] if self.open else None
        if text in ("+", "-"):
            self._push(_Open(Kind.SIGN, text, offset, _SIGN_PRECEDENCE, arity=1))
        elif text in ("(", "["):
            self._push(_Open(Kind.GROUP if text == "(" else Kind.LIST, text, offset))
        elif (
            inner
            and inner.kind is Kind.INDEX
            and (text == ":" or (inner.colons and text in (",", "]")))
        ):
            self.nodes.append(Node(Kind.OMITTED, "", offset))
            return self._after_value(token)
        elif inner and self.previous[:2] == ("symbol", ",") and text == inner.brackets[1]:
            self._close(token)
            return True
        else:
            found = repr(text) if text else "the end of the formula"
            raise FormulaError(f"expected a number, a name or '(', and found {found}", offset)
        return False

    def _after_value(self, token: Token) -> bool:
        """Read a token that follows a value. Returns whether a value is still complete."""
        kind, text, offset = token
        after_name = self.previous.kind == "name"
        if kind == "name" and text in ("for", "if"):
            raise FormulaError(f"a formula has no {text!r}; use vectors, sum, min or max", offset)
        if kind in ("number", "name") or (text == "(" and not after_name):
            raise FormulaError(f"an operator such as * is missing before {text[:50]!r}", offset)
        if text in _PRECEDENCE:
            # Powers group from the right, and everything else from the left.
            self._finish_operators(_PRECEDENCE[text] + (text == "^"))
            self._push(_Open(Kind.OPERATOR, text, offset, _PRECEDENCE[text], arity=2))
        elif text == "(":
            name = self.nodes.pop()
            self._push(_Open(Kind.CALL, name.text, name.offset))
        elif text == "[":
            if after_name:
                self.nodes[-1] = self.nodes[-1]._replace(kind=Kind.INDEXED_NAME)
            self._push(_Open(Kind.INDEX, text, offset, arity=1))
        elif text == ".T":
            self.nodes.append(Node(Kind.CALL, "transpose", offset, 1))
        else:
            self._finish_operators(1)
            self._separate(token)
        return text in (".T", ")", "]")

    def _separate(self, token: Token) -> None:
        """Read the token that ends an argument, an index, one side of a comparison, or the text."""
        _, text, offset = token
        if not self.open:
            if text in COMPARISONS:
                self.comparisons.append(token)
            elif text in (")", "]"):
                raise FormulaError(f"this {text!r} closes nothing", offset)
            elif text:
                raise _misplaced(token)
            return
        inner = self.open[-1]
        if not text:
            opening = inner.text[:50] + "(" if inner.kind is Kind.CALL else inner.text
            raise FormulaError(f"this {opening!r} is never closed", inner.offset)
        if text == ":" and inner.kind is Kind.INDEX and inner.colons < 2:
            inner.colons += 1
        elif text in (")", "]") or (text == "," and inner.kind is not Kind.GROUP):
            if inner.colons:
                self.nodes.append(Node(Kind.SLICE, ":", offset, inner.colons + 1))
            inner.arity += 1
            inner.colons = 0
            if text != ",":
                self._close(token)
        else:
            raise _misplaced(token)

    def _close(self, token: Token) -> None:
        expected = self.open[-1].brackets[1]
        if token.text != expected:
            raise FormulaError(f"expected {expected!r}, and found {token.text!r}", token.offset)
        self._pop()

    def _finish_operators(self, precedence: int) -> None:
        while self.open and self.open[-1].precedence >= precedence:
            self._pop()

    def _push(self, item: _Open) -> None:
        self.depth += item.nests
        if self.depth > MAX_NESTING:
            raise FormulaError(f"nested more than {MAX_NESTING} levels deep", item.offset)
        self.open.append(item)

    def _pop(self) -> None:
        item = self.open.pop()
        self.depth -= item.nests
        if item.kind is not Kind.GROUP:
            self.nodes.append(Node(item.kind, item.text, item.offset, item.arity))


_MENDS = {
    ",": "; write decimals with a point, and a vector as [a, b]",
    "==": '; for 1 in one category and 0 in the others, write day["Sat"]',
}


def _misplaced(token: Token) -> FormulaError:
    hint = _MENDS.get(token.text, "")
    return FormulaError(f"{token.text!r} cannot stand here{hint}", token.offset)
