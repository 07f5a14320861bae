"""Conditions on the columns of a table, as in `--keep "area > 50"`. They are parsed, never run."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

from segtool.core.lazy import np
from segtool.errors import UsageError, did_you_mean

_LONGEST = 2000  # characters
_DEEPEST = 50
_TRUTHS = {"true": True, "false": False}
# A comparison with nan is false, also that for "not equal".
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.Pow: operator.pow, ast.USub: operator.neg,
    ast.UAdd: operator.pos, ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt,
    ast.GtE: operator.ge, ast.Eq: operator.eq, ast.NotEq: lambda a, b: (a < b) | (a > b),
    ast.And: operator.and_, ast.Or: operator.or_, ast.Not: operator.invert,
}  # fmt: skip
_FLAGS = ("touches_border", "positive", *_TRUTHS)


class Condition:
    """Comparisons of columns and numbers, joined by and, or and not. `flag` is for messages."""

    def __init__(self, flag: str, text: object) -> None:
        self._flag, self._text = flag, str(text).strip()
        self.columns: list[str] = []
        try:
            self._tree = ast.parse(" ".join(self._text[: _LONGEST + 1].split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error("it cannot be read") from None
        if len(self._text) > _LONGEST or "#" in self._text:
            raise self._error("it cannot be read")
        if not self._is_truth(self._tree, 0):
            raise self._error("it is a number and not a condition")

    def __str__(self) -> str:
        return self._text

    def check(self, known: Collection[str]) -> None:
        for name in self.columns:
            if name not in known:
                raise UsageError(
                    f"{self._flag}: there is no column {name!r}.{did_you_mean(name, list(known))} "
                    f"The columns are: {', '.join(known)}",
                    "no-such-column",
                )

    def holds(self, table: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return for each row whether the condition is true."""
        self.check([name for name, column in table.items() if column.dtype.kind != "U"])
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(self._tree, table), table["object"].shape).copy()

    def _is_truth(self, node: ast.AST, depth: int) -> bool:
        """Check a part of the tree, and return whether it is true or false, and not a number."""
        if depth > _DEEPEST:
            raise self._error("it is nested too deeply")
        if isinstance(node, ast.Constant) and type(node.value) in (int, float, bool):
            if abs(node.value) > 1e300:  # type: ignore[arg-type]
                raise self._error("it has a number that is too large")
            return isinstance(node.value, bool)
        if isinstance(node, ast.Name):
            self.columns += [node.id] if node.id not in _TRUTHS else []
            return node.id in _FLAGS
        signs = getattr(node, "ops", None) or [getattr(node, "op", None)]
        if any(type(sign) not in _OPERATORS for sign in signs):
            raise self._error("it has more than columns, numbers, arithmetic and comparisons")
        parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        are_truths = [self._is_truth(part, depth + 1) for part in parts]
        is_logic = isinstance(signs[0], ast.And | ast.Or | ast.Not)
        if is_logic and not all(are_truths):
            raise self._error("`and`, `or` and `not` need a comparison on each side")
        return is_logic or isinstance(node, ast.Compare)

    def _value(self, node: Any, table: Mapping[str, np.ndarray]) -> Any:
        if isinstance(node, ast.Constant):
            return np.array(node.value, np.bool_ if isinstance(node.value, bool) else np.float64)
        if isinstance(node, ast.Name):
            return np.bool_(_TRUTHS[node.id]) if node.id in _TRUTHS else table[node.id]
        parts = [
            self._value(n, table) for n in ast.iter_child_nodes(node) if isinstance(n, ast.expr)
        ]
        if isinstance(node, ast.Compare):
            pairs = zip(node.ops, pairwise(parts), strict=True)
            return reduce(operator.and_, (_OPERATORS[type(sign)](*pair) for sign, pair in pairs))
        apply = _OPERATORS[type(node.op)]
        if not isinstance(node.op, ast.And | ast.Or | ast.Not):
            parts = [np.asarray(part, np.float64) for part in parts]
        return reduce(apply, parts) if parts[1:] else apply(parts[0])

    def _error(self, cause: str) -> UsageError:
        return UsageError(
            f"{self._flag} {self._text[:80]!r}: {cause}; write a condition such as "
            '"area > 50 and not touches_border"'
        )
