"""What the numbers in a formula are measured in, going by what they are set against.

In `abs(x - 3) < 2 * y`, 3 is in the units of x, and 2 is a plain factor.
"""

import ast
from dataclasses import dataclass, replace
from math import nan

from cbd_core.stats.constraints.general.formulas import Parser, constant, parse


@dataclass(frozen=True)
class Dimension:
    power: float = 0  # of the estimates' unit; NaN if there is no such power, as for log(x)
    coordinates: frozenset[int] = frozenset()
    is_estimate: bool = False  # a variable, or the least or greatest of some


@dataclass(frozen=True)
class Term:
    """A part of a formula that has no variable."""

    start: int
    text: str
    dimension: Dimension

    @property
    def value(self) -> float:
        return constant(self.text)


def dimensions_of(text: str, count: int, undoing: str = "") -> tuple[Dimension, list[Term]]:
    """A formula's own, and the terms that bear on the estimates' units, from left to right.

    The function named `undoing` turns an estimate into a pure number, as exp does a log-ratio.
    """
    parse(text, count)
    walk = _Walk(Parser(text, count), undoing)
    return walk.dimension(walk.parser.tree()), sorted(walk.terms, key=lambda term: term.start)


class _Walk:
    def __init__(self, parser: Parser, undoing: str) -> None:
        self.parser, self.undoing = parser, undoing
        self.terms: list[Term] = []

    def _varies(self, node: ast.expr) -> bool:
        return any(getattr(part, "id", "") in self.parser.variables for part in ast.walk(node))

    def _term(self, node: ast.expr, dimension: Dimension) -> Term:
        start, end = map(self.parser.typed_at, (node.col_offset, node.end_col_offset or 0))
        return Term(start, self.parser.text[start:end], dimension)

    def dimension(self, node: ast.expr) -> Dimension:
        if not self._varies(node):
            return Dimension()
        match node:
            case ast.Name(id=name):
                return Dimension(1, frozenset([self.parser.variables[name]]), True)
            case ast.Compare(left=left, comparators=others):
                self._alike([left, *others], keeps_estimates=True)
            case ast.BoolOp(values=conditions):
                for condition in conditions:
                    self.dimension(condition)
            case ast.Call(func=ast.Name(id="min" | "max"), args=pair):
                return self._alike(pair, keeps_estimates=True)
            case ast.BinOp(op=ast.Add() | ast.Sub(), left=left, right=right):
                return self._alike([left, right], keeps_estimates=False)
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return self._raised(base, self._term(exponent, Dimension()).value)
            case ast.BinOp(op=operator, left=left, right=right):
                return self._product(left, right, -1 if isinstance(operator, ast.Div) else 1)
            case ast.UnaryOp(operand=only) | ast.Call(func=ast.Name(id="abs"), args=[only]):
                return self._raised(only, 1)
            case ast.Call(func=ast.Name(id="sqrt"), args=[only]):
                return self._raised(only, 0.5)
            case ast.Call(func=ast.Name(id=name), args=[only]):
                inner = self.dimension(only)
                if inner.power and not (name == self.undoing and inner.power == 1):
                    return Dimension(nan, inner.coordinates)
        return Dimension()

    def _raised(self, node: ast.expr, exponent: float) -> Dimension:
        inner = self.dimension(node)
        return Dimension(inner.power * exponent, inner.coordinates)

    def _alike(self, nodes: list[ast.expr], keeps_estimates: bool) -> Dimension:
        """Parts that are added or compared share their units."""
        parts = [self.dimension(node) for node in nodes if self._varies(node)]
        shared = Dimension(
            parts[0].power if all(part.power == parts[0].power for part in parts) else nan,
            frozenset().union(*(part.coordinates for part in parts)),
            keeps_estimates and all(part.is_estimate for part in parts),
        )
        if shared.power:
            self.terms += [self._term(node, shared) for node in nodes if not self._varies(node)]
        return shared

    def _product(self, left: ast.expr, right: ast.expr, sign: int) -> Dimension:
        first, second = self.dimension(left), self.dimension(right)
        coordinates = first.coordinates | second.coordinates
        found = Dimension(first.power + sign * second.power, coordinates)
        if found.power:
            factor = replace(found, power=0)
            self.terms += [self._term(n, factor) for n in (left, right) if not self._varies(n)]
        return found
