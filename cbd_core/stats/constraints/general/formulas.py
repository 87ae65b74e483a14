"""Formulas that users type. They are parsed to a tree and walked; nothing is executed."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Mask

MOST_CHARACTERS = 200
MOST_NODES = 80
MOST_DEGREE = 12

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
PER = r"\s*(?:%|per\s+(million|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*))"
SHARE = re.compile(rf"(?<![\w.])({NUMBER}){PER}(?![\w.])", re.IGNORECASE)  # 17%, or 5 per 1,000

_FUNCTIONS: dict[str, Any] = {"abs": np.abs, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}
_FUNCTIONS |= {"tanh": np.tanh, "atanh": np.arctanh}
_EXTREMES: dict[str, Any] = {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_SPELLINGS = {"^": "**", "²": "**2", "³": "**3", "≤": "<=", "≥": ">=", "−": "-", "×": "*"}
_SPELLINGS |= dict.fromkeys("\n\r\t\xa0", " ")
_NO_EQUALITY = "must be <, <=, > or >=. Estimates cannot be held to an equality"

# Truth values held fixed for some comparisons, so that a formula has no jumps.
Sides = Mapping["Comparison", Mask]
Evaluate = Callable[[Array, Sides], Any]


class Kind(IntEnum):
    """Of a formula. Each of the last three is a special case of the one before."""

    SMOOTH = auto()
    STEPWISE = auto()  # changes only where a comparison flips
    CONDITION = auto()  # true or false, so that its average is a share
    CONJUNCTION = auto()  # comparisons of continuous terms, joined by "and" alone


@dataclass(frozen=True, eq=False)
class Comparison:
    difference: Evaluate  # positive where the comparison is true
    strict: bool

    def margin(self, points: Array, sides: Sides) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.difference(points, sides), len(points))

    def holds(self, points: Array, sides: Sides) -> Mask:
        if self in sides:
            return sides[self]
        margin = self.margin(points, sides)
        return margin > 0 if self.strict else margin >= 0


@dataclass(frozen=True)
class _Part:
    evaluate: Evaluate
    degree: float = 0  # as a polynomial; other functions count as their argument
    kind: Kind = Kind.STEPWISE

    def value(self) -> float:
        """Of a part with no variable."""
        with np.errstate(all="ignore"):
            return float(self.evaluate(np.empty((0, 0)), {}))


@dataclass(frozen=True, eq=False)
class Expression:
    text: str
    comparisons: tuple[Comparison, ...]
    numbers: tuple[float, ...]  # the constants in it
    kind: Kind
    evaluate: Evaluate

    def __call__(self, points: Array, sides: Sides | None = None) -> Array:
        with np.errstate(all="ignore"):
            values = self.evaluate(points, sides or {})
        return np.broadcast_to(np.asarray(values, dtype=float), len(points))


def variable_names(dimension: int) -> list[str]:
    return list("xyz"[:dimension]) if dimension <= 3 else [f"x{j + 1}" for j in range(dimension)]


def parse(text: str, dimension: int, condition: bool = False) -> Expression:
    parser = Parser(text.strip(), dimension)
    tree = parser.tree()
    part = parser.part(tree)
    if not parser.variables_seen:
        parser.fail(tree, f"has no variable. Use {', '.join(variable_names(dimension))}")
    if condition and part.kind < Kind.CONDITION:
        parser.fail(tree, "is not a condition. Write a comparison, such as x >= 0")
    return Expression(
        parser.text, tuple(parser.comparisons), tuple(parser.numbers), part.kind, part.evaluate
    )


def constant(text: str) -> float:
    """The value of a formula with no variable, such as 17% or log(1.5)."""
    parser = Parser(text.strip(), 0)
    tree = parser.tree()
    value = parser.part(tree).value()
    if not np.isfinite(value):
        parser.fail(tree, "is not a finite number. Correct it")
    return value


def from_function(function: Callable[[Array], Any], is_flat: bool) -> Expression:
    """A caller's own smooth function, of all the estimates in the shape that they were given."""
    name = f"{getattr(function, '__name__', 'function')}(x)"

    def evaluate(points: Array, sides: Sides) -> Array:
        values = np.asarray(function(points[:, 0] if is_flat else points))
        if values.dtype == bool or values.shape != (len(points),):
            raise InputError(
                f"'functions' holds {name}, which must give one number for each unit and have no "
                "jumps. Give a share as text, such as 'x > 0'."
            )
        return values

    return Expression(name, (), (), Kind.SMOOTH, evaluate)


class Parser:
    def __init__(self, text: str, dimension: int) -> None:
        self.text, self.dimension = text, dimension
        self.variables = {f"x{j + 1}": j for j in range(dimension)}
        self.variables |= {name: j for j, name in enumerate("xyz"[:dimension])}
        self.comparisons: list[Comparison] = []
        self.numbers: list[float] = []
        self.variables_seen = 0
        pieces = [_SPELLINGS.get(character, character) for character in text]
        for share in SHARE.finditer(text):
            base = (share[2] or "100").lower().replace("million", "1e6").replace(",", "")
            digits = f"{float(share[1]) / float(base):.15g}"
            pieces[slice(*share.span())] = [digits] + [""] * (len(share[0]) - 1)
        self.source = "".join(piece.lower() if piece.isascii() else piece for piece in pieces)
        self.typed_position = [i for i, piece in enumerate(pieces) for _ in piece] + [len(text)]

    def typed_at(self, place: int) -> int:
        """From a position in `source` to one in `text`."""
        return self.typed_position[min(max(place, 0), len(self.typed_position) - 1)]

    def fail_at(self, start: int, end: int, problem: str) -> NoReturn:
        start, end = self.typed_at(start), self.typed_at(end)
        spot = self.text[start : max(end, start + 1)]
        where = f"'{spot}' at character {start + 1}" if spot else "the end"
        raise InputError(f"In the formula '{self.text}', {where} {problem}.")

    def fail(self, node: ast.expr, problem: str) -> NoReturn:
        self.fail_at(node.col_offset, node.end_col_offset or 0, problem)

    def tree(self) -> ast.expr:
        if not 0 < len(self.text) <= MOST_CHARACTERS:
            raise InputError(
                f"A formula needs 1 to {MOST_CHARACTERS} characters. Shorten or remove it."
            )
        for place, character in enumerate(self.source):
            if not character.isascii() or not (character.isalnum() or character in " +-*/().,<>=_"):
                use = "'and' or 'or'" if character in "&|" else "numbers, + - * / ^ and < >"
                self.fail_at(place, place + 1, f"is not allowed. Use {use}")
        if equals := re.search(r"(?<![<>])=+[<>]?", self.source):
            self.fail_at(*equals.span(), _NO_EQUALITY)
        # Python would read 0x1 as a number and 1or as two words, the second with a warning.
        if joined := re.search(r"(?<![\w.])[\d.]+(e[+-]?\d+)?(?!e[+-]?\d)[a-z_]", self.source):
            self.fail_at(*joined.span(), "needs a * or a space. Write 2*x, not 2x")
        try:
            tree = ast.parse(self.source, mode="eval").body
        except SyntaxError as error:
            place = error.offset - 1 if error.offset else len(self.source)
            self.fail_at(place, place + 1, "cannot be read. Check the brackets and the operators")
        if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > MOST_NODES:
            self.fail(tree, f"has more than {MOST_NODES} parts. Split it into shorter formulas")
        return tree

    def part(self, node: ast.expr) -> _Part:
        seen, part = self.variables_seen, self._part(node)
        # A threshold may be written as log(1.5), and the solver looks for walls at these numbers.
        is_fixed_call = isinstance(node, ast.Call) and self.variables_seen == seen
        if is_fixed_call and np.isfinite(part.value()):
            self.numbers.append(part.value())
        if part.degree > MOST_DEGREE:
            self.fail(node, f"is of a degree above {MOST_DEGREE}. Use smaller powers")
        return part

    def _part(self, node: ast.expr) -> _Part:
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                self.numbers.append(float(value))
                return _Part(lambda points, sides: np.float64(value))
            case ast.Name(id=name) if name in self.variables:
                j = self.variables[name]
                self.variables_seen += 1
                return _Part(lambda points, sides: points[:, j], 1, Kind.SMOOTH)
            case ast.Name():
                names = ", ".join(variable_names(self.dimension))
                self.fail(node, f"is not a variable of these data. Use {names}")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._apply(
                    np.negative if isinstance(sign, ast.USub) else np.positive, operand
                )
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return self._power(base, exponent)
            case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
                multiplies = isinstance(operator, ast.Mult | ast.Div)
                return self._apply(_OPERATORS[type(operator)], left, right, multiplies=multiplies)
            case ast.Call(func=ast.Name(id=name), args=[only], keywords=[]) if name in _FUNCTIONS:
                return self._apply(_FUNCTIONS[name], only)
            case ast.Call(func=ast.Name(id=name), args=[a, b], keywords=[]) if name in _EXTREMES:
                return self._apply(_EXTREMES[name], a, b)
            case ast.Compare():
                return self._compare(node)
            case ast.BoolOp(op=operator, values=values):
                parts = [self._condition(value) for value in values]
                return _joined(parts, isinstance(operator, ast.And))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                inner = self._condition(operand).evaluate
                return _Part(lambda points, sides: 1.0 - inner(points, sides), kind=Kind.CONDITION)
        return self.fail(
            node,
            "is not allowed. Use + - * / ^, comparisons, and, or, not, abs(a), exp(a), log(a), "
            "sqrt(a), tanh(a), atanh(a), min(a, b) and max(a, b)",
        )

    def _apply(self, function: Any, *nodes: ast.expr, multiplies: bool = False) -> _Part:
        parts = [self.part(node) for node in nodes]
        degrees = [part.degree for part in parts]
        return _Part(
            lambda points, sides: function(*(part.evaluate(points, sides) for part in parts)),
            sum(degrees) if multiplies else max(degrees),
            min(Kind.STEPWISE, *(part.kind for part in parts)),
        )

    def _power(self, base: ast.expr, exponent: ast.expr) -> _Part:
        inner, before = self.part(base), self.variables_seen
        fixed = self.part(exponent)
        if self.variables_seen > before:
            self.fail(exponent, "must be a number. For a varying exponent use exp()")
        power = fixed.value()
        if not abs(power) <= MOST_DEGREE:
            self.fail(exponent, f"must be a number between -{MOST_DEGREE} and {MOST_DEGREE}")
        return _Part(
            lambda points, sides: inner.evaluate(points, sides) ** power,
            inner.degree * abs(power),
            min(Kind.STEPWISE, inner.kind),
        )

    def _condition(self, node: ast.expr) -> _Part:
        part = self.part(node)
        if part.kind < Kind.CONDITION:
            self.fail(node, "is not a condition. Write a comparison, such as x >= 0")
        return part

    def _compare(self, node: ast.Compare) -> _Part:
        nodes, before = [node.left, *node.comparators], len(self.comparisons)
        seen = self.variables_seen
        terms = [self.part(term).evaluate for term in nodes]
        if len(self.comparisons) > before or self.variables_seen == seen:
            self.fail(
                node, "must compare variables, with no comparison inside. Join them with 'and'"
            )
        parts = []
        for operator, left, right in zip(node.ops, terms, terms[1:], strict=False):
            if not isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
                self.fail(node, _NO_EQUALITY)
            larger, smaller = (
                (left, right) if isinstance(operator, ast.Gt | ast.GtE) else (right, left)
            )
            parts.append(self._comparison(larger, smaller, isinstance(operator, ast.Lt | ast.Gt)))
        return _joined(parts, True)

    def _comparison(self, larger: Evaluate, smaller: Evaluate, strict: bool) -> _Part:
        comparison = Comparison(lambda *at: larger(*at) - smaller(*at), strict)
        self.comparisons.append(comparison)
        return _Part(lambda *at: 1.0 * comparison.holds(*at), kind=Kind.CONJUNCTION)


def _joined(parts: list[_Part], by_and: bool) -> _Part:
    join: Any = np.minimum if by_and else np.maximum
    return _Part(
        lambda points, sides: reduce(join, (part.evaluate(points, sides) for part in parts)),
        kind=min(part.kind for part in parts) if by_and else Kind.CONDITION,
    )
