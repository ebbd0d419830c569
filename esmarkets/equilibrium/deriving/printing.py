"""The derived conditions written out in the user's names, as text or LaTeX."""

from collections.abc import Callable, Iterator

import numpy as np

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.stating.curves import EXP, LOG, Curves
from esmarkets.reporting.latex import latex_text

_TERMS_PER_LINE = 3


def as_text(kkt: Kkt, mcp: Mcp, limit: int | None) -> str:
    lines = []
    for title, columns, hidden in _groups(kkt, mcp, limit):
        lines.append(f"{title}:")
        for column in columns:
            variable, sign = _bounds(mcp, column, kkt.names(column), "<=", ">=")
            terms = " ".join(_terms(mcp, column, kkt.names, "{:.6g}".format, "{}^{}"))
            lines.append(f"  {variable}  ⊥  {terms}{sign}")
        lines += [f"  ... and {hidden} more"] if hidden else []
    return "\n".join(lines)


def as_latex(kkt: Kkt, mcp: Mcp, limit: int | None) -> str:
    """Needs the amsmath package."""

    def symbol(column: int) -> str:
        name, coordinates = kkt.names.parts(column)
        place = latex_text(",".join(map(str, coordinates.values())))
        return rf"\text{{{latex_text(name)}}}" + (rf"_{{\text{{{place}}}}}" if place else "")

    def number(value: float) -> str:
        digits, _, power = f"{value:.6g}".partition("e")
        return (rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits) + r"\,"

    lines = [r"\allowdisplaybreaks"]
    for title, columns, hidden in _groups(kkt, mcp, limit):
        rows = []
        for column in columns:
            variable, sign = _bounds(mcp, column, symbol(column), r"\le", r"\ge")
            terms = _terms(mcp, column, symbol, number, "{{{}}}^{{{}}}")
            starts = range(0, len(terms), _TERMS_PER_LINE)
            broken = r" \\ &\quad ".join(" ".join(terms[i : i + _TERMS_PER_LINE]) for i in starts)
            rows.append(rf"{variable} \;\perp\; & {broken}{sign}")
        rows += [rf"& \text{{and {hidden} more}}"] if hidden else []
        lines += [rf"\paragraph{{{latex_text(title)}}}", r"\begin{align*}"]
        lines += [" \\\\\n".join(rows), r"\end{align*}"]
    return "\n".join(lines)


def _groups(kkt: Kkt, mcp: Mcp, limit: int | None) -> Iterator[tuple[str, np.ndarray, int]]:
    """A title, the columns to print and the count left out, for each name and owner."""
    players = list(kkt.players)
    for name, labels in kkt.names.labels.items():
        columns = labels.values[labels.values >= 0]
        columns = columns[mcp.lower[columns] < mcp.upper[columns]]
        for owner in np.unique(kkt.owner[columns]):
            group = columns[kkt.owner[columns] == owner]
            if owner >= 0:
                title = f"Best {name} for {players[owner]}"
            elif name in (*kkt.helpers, *(function.name for function in kkt.functions)):
                title = f"Definition of {name}"
            else:
                title = f"{'Constraint' if mcp.is_dual[group[0]] else 'Condition on'} {name}"
            yield title, group[:limit], len(group) - len(group[:limit])


def _bounds(mcp: Mcp, column: int, name: str, below: str, above: str) -> tuple[str, str]:
    """The variable within its bounds, and the sign that these impose on its condition."""
    lower, upper = mcp.lower[column], mcp.upper[column]
    left = f"{lower:g} {below} " if np.isfinite(lower) else ""
    right = f" {below} {upper:g}" if np.isfinite(upper) else ""
    sign = "" if left and right else f" {above} 0" if left else f" {below} 0" if right else " = 0"
    return f"{left}{name}{right}", sign


def _terms(
    mcp: Mcp, row: int, symbol: Callable[[int], str], number: Callable[[float], str], power: str
) -> list[str]:
    span = slice(*mcp.matrix.indptr[row : row + 2])
    entries = zip(mcp.matrix.indices[span], mcp.matrix.data[span], strict=True)
    parts = [(value, symbol(column)) for column, value in entries]
    if mcp.curves is not None:
        parts += _curves(mcp.curves[mcp.curves.row == row], symbol, power)
    terms = [
        (value, f"{number(abs(value))} " * bool(abs(value) != 1) + text) for value, text in parts
    ]
    if mcp.constant[row] or not terms:
        terms.append((mcp.constant[row], number(abs(mcp.constant[row]))))
    first, *rest = (f"{'-' if value < 0 else '+'} {text}" for value, text in terms)
    return [first.removeprefix("+ "), *rest]


def _curves(
    curves: Curves, symbol: Callable[[int], str], power: str
) -> Iterator[tuple[float, str]]:
    """`power` is the format of a base and its exponent."""
    command = "\\" if "{{" in power else ""
    for _, value, factor, argument, kind, exponent, _ in zip(*vars(curves).values(), strict=True):
        base = symbol(argument)
        shape = {LOG: f"{command}log({base})", EXP: f"{command}exp({base})"}.get(kind)
        shape = shape or (base if exponent == 1 else power.format(base, f"{exponent:.6g}"))
        yield value, f"{symbol(factor)} {shape}" if factor >= 0 else shape
