"""Tables as LaTeX that fits the page. Widths are in points, for an article's small print."""

import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from esmarkets.reporting.tables import numeric_columns, readable

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "},
    # A bracket or star after a row's \\ would be read as its argument.
    **{"[": "{[}", "]": "{]}", "*": "{*}"},
    **{"α": r"$\alpha$", "ρ": r"$\rho$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"×": r"$\times$", "±": r"$\pm$", "Δ": r"$\Delta$", "λ": r"$\lambda$", "₂": "$_2$"},
}
# At least the width of each character in Computer Modern at 8 points.
_WIDTHS = {
    **dict.fromkeys("abdghknopquvxy", 4.75),
    **dict.fromkeys("0123456789cez/*", 4.26),
    **dict.fromkeys("Ifjrst!()[]|_", 3.6),
    **dict.fromkeys("il.,:;'- ", 2.85),
    **dict.fromkeys("MW…—", 8.8),
}
_OTHER_WIDTH = 7.1
_LINE, _GAP = 345.0, 8.0
_WIDEST_TEXT, _LEAST_HEADING, _LEADING_SHARE = 150.0, 42.0, 0.55
_LINES_A_PAGE, _MOST_FLOATS = 40, 4
_LOOK = r"\footnotesize\setlength{\tabcolsep}{4pt}"
# A line may end after a space, or after one of these within a name such as `a.b=1,c`.
_PIECE = re.compile(r".+?(?: +|[=_\[/]|[.,](?![\d ])|,(?=\d+\D)(?<!\d,)|$)", re.S)


def latex_text(text: str) -> str:
    """The text as it is, whatever characters it has."""
    return "".join(_ESCAPES.get(character, character) for character in text)


@dataclass
class _Column:
    heading: str
    cells: list[str]
    is_numeric: bool
    width: float = 0.0

    def __post_init__(self) -> None:
        widest = max(map(_width, set(self.cells)), default=0.0)
        words = [_width(piece.strip()) for piece in _PIECE.findall(self.heading)]
        heading = max(min(_width(self.heading), _LEAST_HEADING), *words, 0.0)
        self.width = max(min(heading, _WIDEST_TEXT), widest)
        self.width = self.width if self.is_numeric else min(self.width, _WIDEST_TEXT)

    def written(self, text: str, at: str = "t") -> str:
        """A cell or the heading, on as many lines as it needs."""
        lines = [latex_text(line) for line in _wrapped(text, self.width)]
        if len(lines) < 2:
            return "".join(lines)
        side, stacked = "r" if self.is_numeric else "l", r" \\ ".join(lines)
        return rf"\begin{{tabular}}[{at}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def to_latex(frame: pd.DataFrame, caption: str, is_signed: bool = False) -> str:
    """A table that fits the page. It needs the booktabs package; a long one longtable too.

    Headings and long texts wrap. What is still too wide is split, and each part repeats the
    leading columns of text.
    """
    rows = readable(frame, is_signed)
    columns = [
        _Column(heading, [row[number] for row in rows], is_numeric)
        for number, (heading, is_numeric) in enumerate(
            zip(frame.columns, numeric_columns(frame), strict=True)
        )
    ]
    parts = _page_wide(columns)
    is_long = len(parts) > _MOST_FLOATS or any(_lines(part) > _LINES_A_PAGE for part in parts)
    words = (
        r"\allowbreak{}".join(map(latex_text, _pieces(word, _WIDEST_TEXT)))
        if _width(word) > _LEAST_HEADING * 2
        else latex_text(word)
        for word in caption.split(" ")
    )
    first = rf"\caption{{{' '.join(words)}}}"
    later = r"\caption*{(continued)}" if is_long else r"\caption{(continued)}"
    tables = [_table(part, later if n else first, is_long) for n, part in enumerate(parts)]
    return "\\addtocounter{table}{-1}\n".join(tables)


def _table(columns: list[_Column], title: str, is_long: bool) -> str:
    alignment = "".join("r" if column.is_numeric else "l" for column in columns)
    header = " & ".join(column.written(column.heading, "b") for column in columns) + r" \\"
    head = [r"\toprule", header, r"\midrule"]
    rows = zip(*(map(column.written, column.cells) for column in columns), strict=True)
    body = [*(" & ".join(row) + r" \\" for row in rows), r"\bottomrule"]
    if is_long:
        opening = [rf"{{\sloppy{_LOOK}\begin{{longtable}}{{{alignment}}}", title + r" \\", *head]
        return "\n".join(
            [*opening, r"\endfirsthead", *head, r"\endhead", *body, "\\end{longtable}}\n"]
        )
    opening = [r"\begin{table}", rf"\sloppy\centering{_LOOK}", title]
    opening += [rf"\begin{{tabular}}{{{alignment}}}"]
    return "\n".join([*opening, *head, *body, r"\end{tabular}", "\\end{table}\n"])


def _page_wide(columns: list[_Column]) -> list[list[_Column]]:
    """The columns of each part. The leading texts are narrowed to leave room for the figures."""

    def width(chosen: list[_Column]) -> float:
        return sum(column.width + _GAP for column in chosen)

    count = next((n for n, column in enumerate(columns) if n and column.is_numeric), 1)
    leading, room = columns[: min(count, 3)], _LEADING_SHARE * _LINE
    while width(columns) > _LINE and width(leading) > room:
        texts = [column for column in leading if not column.is_numeric]
        if not texts or (widest := max(texts, key=lambda c: c.width)).width < _LEAST_HEADING:
            break
        widest.width -= 2
    parts = [leading.copy()]
    for column in columns[len(leading) :]:
        if width([*parts[-1], column]) > _LINE and len(parts[-1]) > len(leading):
            parts.append(leading.copy())
        if not column.is_numeric:
            column.width = min(column.width, _LINE - _GAP - width(parts[-1]))
        parts[-1].append(column)
    return parts if columns else []


def _lines(columns: list[_Column]) -> int:
    """Of the whole part, with its headings."""
    heights = ([len(_wrapped(text, c.width)) for text in (c.heading, *c.cells)] for c in columns)
    return sum(map(max, zip(*heights, strict=True)))


def _width(text: str) -> float:
    return sum(_WIDTHS.get(character, _OTHER_WIDTH) for character in text)


def _pieces(text: str, width: float) -> list[str]:
    """The text cut wherever a line may end, and wherever a piece would be too wide."""
    pieces = []
    for piece in _PIECE.findall(text):
        size = len(piece) if _width(piece.strip()) <= width else max(int(width / 8.8), 1)
        pieces += [piece[start : start + size] for start in range(0, len(piece), size)]
    return pieces


@lru_cache(maxsize=1024)  # a case's name stands in many rows
def _wrapped(text: str, width: float) -> list[str]:
    if len(text) * 8.8 <= width or _width(text) <= width:
        return [text]
    lines = [""]
    for piece in _pieces(text, width):
        if lines[-1] and _width((lines[-1] + piece).strip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]
