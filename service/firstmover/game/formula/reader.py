"""Walk a formula's syntax tree onto CasADi expressions in the game's variables."""

import math
from contextlib import suppress
from typing import Any

import casadi

from firstmover.game.context import Context, category_position
from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.game.formula.algebra import Algebra, AlgebraError, Value
from firstmover.game.formula.functions import FUNCTIONS, OPERATORS, call
from firstmover.game.formula.syntax import Kind, Node, parse
from firstmover.game.formula.tokens import FormulaError, Token, canonical, needs_quotes
from firstmover.game.spec import Spec

_BUILT_IN = {"pi": math.pi, "e": math.e}
_NOT_FINITE = "this is not a finite number; look for a division by 0, an overflow or a log of 0"


class Reader:
    """Reads formulas over one spec's names. They share one allowance of operations."""

    def __init__(self, spec: Spec) -> None:
        self.x = casadi.SX.sym("x", len(spec.leader))
        self.y = casadi.SX.sym("y", len(spec.follower))
        self.context = Context(spec.context)
        self.c = casadi.SX.sym("c", len(self.context.typical))
        self.algebra = Algebra()
        self._vectors = {
            "x": Value(self.x, (len(spec.leader),)),
            "y": Value(self.y, (len(spec.follower),)),
        }
        # A constant is converted when a formula first names it.
        self._constants = _BUILT_IN | {canonical(k): v for k, v in spec.constants.items()}
        self._names = dict(self._vectors)
        for variables, symbols in ((spec.leader, self.x), (spec.follower, self.y)):
            for variable, symbol in zip(variables, casadi.vertsplit(symbols), strict=True):
                self._names[canonical(variable.name)] = Value(symbol)
        self._categorical = {canonical(v.name): v for v in spec.context if v.categories}
        for known, columns in zip(spec.context, self.context.columns, strict=True):
            shape = (len(columns),) if known.categories else ()
            self._names[canonical(known.name)] = Value(self.c[columns], shape)

    def read(self, field: str, text: str) -> tuple[list[Value], list[Token]]:
        """The formula's sides, and the comparisons between them."""
        try:
            nodes, comparisons = parse(text)
            return self._walk(nodes), comparisons
        except FormulaError as error:
            raise InputError(field, error.explain(text) + self._quoting(text, error)) from None

    def _quoting(self, text: str, error: FormulaError) -> str:
        """Advice, if the fault lies within a name that should have been quoted."""
        for name in filter(needs_quotes, (*self._names, *self._constants)):
            around = text[max(0, error.offset - len(name)) : error.offset + len(name)]
            if name in around and f"`{name}`" not in text:
                return f"; write that name in backticks, as `{name}`"
        return ""

    def _walk(self, nodes: list[Node]) -> list[Value]:
        stack: list[Any] = []  # of values, and within an index also of slices and their gaps
        for node in nodes:
            first = len(stack) - node.arity
            try:
                stack[first:] = [self._visit(node, stack[first:])]
            except AlgebraError as error:
                raise FormulaError(str(error), node.offset) from None
        return stack

    def _visit(self, node: Node, children: list[Any]) -> Value | slice | str | None:
        algebra = self.algebra
        match node.kind:
            case Kind.OPERATOR if node.text == "@":
                return _finite(algebra.product(*children))
            case Kind.OPERATOR:
                return _finite(algebra.binary(OPERATORS[node.text], *children))
            case Kind.NUMBER:
                return _finite(Value(casadi.SX(float(node.text))))
            case Kind.INDEXED_NAME if node.text in self._vectors:
                # x[i] keeps its meaning even where a variable is itself called x.
                return self._vectors[node.text]
            case Kind.NAME | Kind.INDEXED_NAME:
                return self._look_up(node.text)
            case Kind.CATEGORY_OWNER:
                return node.text
            case Kind.CATEGORY:
                return self._category(children[0], node.text)
            case Kind.INDEX:
                indices = [i if isinstance(i, slice) else _whole(i) for i in children[1:]]
                return algebra.select(children[0], indices)
            case Kind.SIGN:
                return algebra.unary(casadi.OP_NEG, *children) if node.text == "-" else children[0]
            case Kind.CALL if node.text in self._names and node.text not in FUNCTIONS:
                raise AlgebraError(f"{node.text!r} is not a function; put * before its '('")
            case Kind.CALL:
                return _finite(call(algebra, node.text, children))
            case Kind.LIST:
                return algebra.stack(children)
            case Kind.SLICE:
                return slice(*(None if end is None else _whole(end) for end in children))
            case _:
                return None

    def _category(self, name: str, category: str) -> Value:
        """1 where the context variable has this category, and otherwise 0."""
        value = self._look_up(name)
        if name not in self._categorical:
            raise AlgebraError(f"{name} is not a context variable with categories")
        try:
            position = category_position(self._categorical[name], category)
        except InputError as error:
            raise AlgebraError(error.problem) from None
        return self.algebra.select(value, [position])

    def _look_up(self, name: str) -> Value:
        if name not in self._names:
            if name in self._constants:
                self._names[name] = self.algebra.constant(self._constants[name])
            elif name in FUNCTIONS:
                raise AlgebraError(f"{name} is a function; write {name}(...)")
            else:
                known = [*self._names, *(c for c in self._constants if c not in _BUILT_IN)]
                hint = suggestion(name, known) or f"; the names include {', '.join(known[:12])}"
                raise AlgebraError(f"unknown name {name[:200]!r}{hint}")
        return self._names[name]


def _finite(value: Value) -> Value:
    """CasADi folds constants as it goes, so 1/0 shows at once."""
    expression = value.expression
    if value.shape or expression.is_constant():
        # Among symbols, CasADi still reports a bad constant, and raises if there is none.
        with suppress(RuntimeError):
            if not expression.is_regular():
                raise AlgebraError(_NOT_FINITE)
    return value


def _whole(value: Value) -> int:
    if value.shape or not value.expression.is_constant() or float(value.expression) % 1:
        raise AlgebraError("an index must be a fixed whole number")
    return int(float(value.expression))
