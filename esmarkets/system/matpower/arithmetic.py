"""The arithmetic that case files do on their matrices. Anything else is `Unreadable`."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from esmarkets.system.matpower.statements import Unreadable

MAX_ENTRIES, MAX_TOKENS = 5_000_000, 2_000
_TOKEN = re.compile(
    r"(\s*+)((?:\d++(?:\.(?![*/^])\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
    r"|[A-Za-z]\w*+(?:\.\w++)*+|\.[*/^]|[<>=~]=|\S)",
    re.ASCII,
)
# From the loosest binding to the tightest. Signs come between products and powers.
_LEVELS: list[dict[str, Any]] = [
    {"|": np.logical_or},
    {"&": np.logical_and},
    {
        "==": np.equal,
        "~=": np.not_equal,
        "<": np.less,
        ">": np.greater,
        "<=": np.less_equal,
        ">=": np.greater_equal,
    },
    {":": lambda first, last: _range(first, last)},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide, ".*": np.multiply, "./": np.divide},
    {"^": np.power, ".^": np.power},
]
_SIGNS: dict[str, Callable[..., Any]] = {"-": np.negative, "+": np.positive, "~": np.logical_not}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "sin", "cos", "tan", "isinf")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan")},
    "find": lambda chosen: np.flatnonzero(chosen.T)[:, None] + 1.0,
}
_NUMBERS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "true": 1.0, "false": 0.0}


class Expression:
    """Evaluates text over named matrices. `work` counts the entries that it has computed."""

    def __init__(self, text: str, names: Mapping[str, np.ndarray]) -> None:
        if len(text) > 20 * MAX_TOKENS or len(tokens := _TOKEN.findall(text.strip())) > MAX_TOKENS:
            raise Unreadable("it is too long")
        self.names, self.work = names, 0
        self._tokens, self._at = [*tokens, ("", ""), ("", "")], 0
        self._ends: list[int] = []  # what `end` stands for in each open subscript
        self._in_list = False

    def value(self) -> np.ndarray:
        value = self._binary(0)
        self._take("")
        return value

    def place(self, matrix: np.ndarray) -> list[np.ndarray]:
        """The positions of the rows and columns that `(rows, columns)` picks."""
        place = self._subscripts(matrix)
        self._take("")
        return place

    @property
    def _next(self) -> str:
        return str(self._tokens[self._at][1])

    def _take(self, wanted: str | None = None) -> str:
        token = self._next
        if token != wanted and not (token and wanted is None):
            raise Unreadable(f"{token!r} is not understood" if token else "it ends too soon")
        self._at += 1
        return token

    def _begins_an_item(self) -> bool:
        """In `[a -b]` the sign begins an item, and in `[a - b]` it does not."""
        (space, token), (space_after, _) = self._tokens[self._at : self._at + 2]
        opens = token == "(" or (token in ("+", "-") and not space_after)
        return self._in_list and bool(space) and opens

    def _binary(self, level: int) -> np.ndarray:
        powers = level == len(_LEVELS) - 1
        if powers and self._next in _SIGNS:
            return _SIGNS[self._take()](self._binary(level))
        value = self._item() if powers else self._binary(level + 1)
        while self._next in _LEVELS[level] and not self._begins_an_item():
            operator = self._take()
            right = self._item() if powers else self._binary(level + 1)
            by_entry = {"*": 1 in (value.size, right.size), "/": right.size == 1}
            by_entry["^"] = value.size == right.size == 1
            if not by_entry.get(operator, True):
                raise Unreadable(f"its {operator} is between matrices")
            self._count(np.prod(np.broadcast_shapes(value.shape, right.shape)))
            value = _LEVELS[level][operator](value.astype(float), right.astype(float))
        return value

    def _item(self) -> np.ndarray:
        token = self._take()
        if token in _SIGNS:
            return _SIGNS[token](self._item())
        if token == "(":
            return self._closed(")", self._argument())
        if token == "[":
            return self._list()
        if token in self.names:
            matrix = self.names[token]
            if self._next == "(" and not self._begins_an_item():
                rows, columns = self._subscripts(matrix)
                self._count(rows.size * columns.size)
                return matrix[np.ix_(rows, columns)]
            self._count(matrix.size)
            return matrix
        if token in _FUNCTIONS:
            self._take("(")
            return _FUNCTIONS[token](self._closed(")", self._argument()).astype(float))
        numbers = _NUMBERS | ({"end": self._ends[-1]} if self._ends else {})
        if token in numbers or token[0] in "0123456789" or re.match(r"\.\d", token):
            return np.array([[float(numbers.get(token, token))]])
        raise Unreadable(f"{token!r} is not understood")

    def _closed(self, bracket: str, value: np.ndarray) -> np.ndarray:
        self._take(bracket)
        return value

    def _argument(self, in_list: bool = False) -> np.ndarray:
        outer, self._in_list = self._in_list, in_list
        value = self._binary(0)
        self._in_list = outer
        return value

    def _list(self) -> np.ndarray:
        rows: list[list[np.ndarray]] = [[]]
        while self._next != "]":
            if self._next not in (",", ";"):
                rows[-1].append(self._argument(in_list=True))
            elif self._take() == ";":
                rows.append([])
        self._count(sum(item.size for row in rows for item in row))
        filled = [row for row in rows if row]
        return self._closed("]", np.block(filled) if filled else np.zeros((0, 0)))

    def _subscripts(self, matrix: np.ndarray) -> list[np.ndarray]:
        place = []
        for size, before in zip(matrix.shape, "(,", strict=True):
            self._take(before)
            self._ends.append(size)
            chosen: np.ndarray = np.arange(size) + 1.0
            if self._next == ":":
                self._take()
            else:
                chosen = self._argument().ravel("F")
            self._ends.pop()
            chosen = np.flatnonzero(chosen) + 1.0 if chosen.dtype == bool else chosen
            if not ((chosen >= 1) & (chosen <= size) & (chosen % 1 == 0)).all():
                raise Unreadable(f"a subscript is not a whole number from 1 to {size}")
            place.append(chosen.astype(int) - 1)
        self._take(")")
        return place

    def _count(self, entries: Any) -> None:
        self.work += int(entries)
        if self.work > 10 * MAX_ENTRIES or entries > MAX_ENTRIES:
            raise Unreadable("its matrices are too large")


def _range(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    if first.size != 1 or last.size != 1 or not last.item() - first.item() < MAX_ENTRIES / 10:
        raise Unreadable("only short ranges in steps of 1 are understood")
    return np.arange(first.item(), last.item() + 1e-9)[None, :]
