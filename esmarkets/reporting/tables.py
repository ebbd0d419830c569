"""Tables as CSV, LaTeX and text for people."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "},
    # A bracket or star after a row's \\ would be read as its argument.
    **{"[": "{[}", "]": "{]}", "*": "{*}"},
    **{"α": r"$\alpha$", "ρ": r"$\rho$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"×": r"$\times$", "±": r"$\pm$", "Δ": r"$\Delta$", "λ": r"$\lambda$", "₂": "$_2$"},
}
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.,]+( ?%)?")


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its named index as columns, and one row of text headers."""
    flat = frame.copy()
    flat.columns = [
        ", ".join(map(str, header)) if isinstance(header, tuple) else str(header)
        for header in frame.columns
    ]
    return flat.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def to_csv(frame: pd.DataFrame) -> str:
    cells = frame.astype(object).map(_csv_cell)
    cells.columns = [_csv_cell(header) for header in frame.columns]
    return str(cells.to_csv(index=False, lineterminator="\n"))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.12g}"
    # A spreadsheet would run such text as a formula.
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula and not _PLAIN_NUMBER.fullmatch(value) else value


def readable(frame: pd.DataFrame) -> list[list[str]]:
    """Rows of text, with the numbers of a column rounded alike."""
    columns = [_readable_column(frame.iloc[:, i].tolist()) for i in range(frame.shape[1])]
    return [list(row) for row in zip(*columns, strict=True)]


def _readable_column(values: list[Any]) -> list[str]:
    sizes = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v) and abs(v) > 1e-9]
    whole = all(size == round(size) for size in sizes)
    # A column that mixes units, such as costs and shares, is rounded cell by cell.
    mixed = bool(sizes) and max(sizes) > 1e3 * min(sizes)

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if not isinstance(value, float):
            return "" if pd.isna(value) else str(value)
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        size = abs(value) if mixed else max(sizes, default=0)
        decimals = 0 if whole or size < 1e-9 else min(max(3 - math.floor(math.log10(size)), 0), 6)
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"

    return [text(value) for value in values]


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "fiu" for dtype in frame.dtypes]


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def to_latex(frame: pd.DataFrame, caption: str) -> str:
    """A table that needs the booktabs package; a long one needs longtable too."""
    header, *rows = (
        " & ".join(map(latex_text, row)) + r" \\" for row in [frame.columns, *readable(frame)]
    )
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(frame))
    title, head = rf"\caption{{{latex_text(caption)}}}", [r"\toprule", header, r"\midrule"]
    if len(rows) > 40:
        opening = [rf"\begin{{longtable}}{{{alignment}}}", title + r" \\", *head, r"\endhead"]
        closing = [r"\end{longtable}"]
    else:
        opening = [r"\begin{table}", r"\centering", title, rf"\begin{{tabular}}{{{alignment}}}"]
        opening += head
        closing = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*opening, *rows, r"\bottomrule", *closing, ""])


def to_text(frame: pd.DataFrame) -> str:
    """Aligned columns for a terminal."""
    rows = [list(frame.columns), *readable(frame)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in numeric_columns(frame)]
    return "\n".join(
        "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    )
