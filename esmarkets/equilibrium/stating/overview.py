"""What a statement and an answer print."""

from collections.abc import Mapping
from typing import Protocol

import linopy
import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.stating.functions import Function
from esmarkets.equilibrium.stating.records import Condition, Player
from esmarkets.errors import some

_MOST_LINES, _MOST_VALUES = 30, 6


class Stated(Protocol):
    """What is printed of a `Statement`."""

    model: linopy.Model
    players: dict[str, Player]
    markets: dict[str, Condition]
    shared: dict[str, Condition]
    conditions: list[Condition]
    parameters: dict[str, linopy.Variable]
    functions: list[Function]


def describe_statement(statement: Stated, leader: Player | None = None) -> str:
    labels = {name: variable.labels for name, variable in statement.model.variables.items()}

    def names(columns: np.ndarray) -> str:
        return some(_shaped(n, a) for n, a in labels.items() if a.isin(columns[columns >= 0]).any())

    def role(player: Player) -> str:
        limits = f", subject to {some(names(c.columns) for c in player.constraints)}"
        aim = "minimises" if player.sense > 0 else "maximises"
        return (
            f"{player.name} {aim} over {names(player.columns)}{limits * bool(player.constraints)}"
        )

    lines = [role(player) for player in (leader, *statement.players.values()) if player]
    groups = {
        "markets": [_shaped(name, labels[name]) for name in statement.markets],
        "shared": [_shaped(name, labels[name]) for name in statement.shared],
        "conditions on": [names(condition.columns) for condition in statement.conditions],
        "functions": [_shaped(f.name, labels[f.name]) for f in statement.functions],
        "parameters": [_shaped(name, labels[name]) for name in statement.parameters],
    }
    listed = [f"{title}: {some(items, most=12)}" for title, items in groups.items() if items]
    return "\n  ".join([type(statement).__name__, *_shortened(lines), *listed])


def describe_answer(
    title: str,
    values: Mapping[str, xr.DataArray],
    certificate: Certificate,
    figures: dict[str, float],
) -> str:
    lines = [f"{_shaped(name, array)} = {_values(array)}" for name, array in values.items()]
    totals = [f"{name} = {value:.8g}" for name, value in figures.items()]
    return "\n  ".join([title, *_shortened(lines), *_shortened(totals)]) + f"\n{certificate!r}"


def _shaped(name: str, array: xr.DataArray) -> str:
    sizes = ", ".join(f"{dim}: {size}" for dim, size in array.sizes.items())
    return f"{name} ({sizes})" if sizes else name


def _values(array: xr.DataArray) -> str:
    if array.size <= _MOST_VALUES:
        return ", ".join(f"{value + 0.0:.6g}" for value in array.values.ravel())
    return f"{float(array.min()):.6g} to {float(array.max()):.6g}, mean {float(array.mean()):.6g}"


def _shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"... and {hidden} more"] if hidden > 0 else lines
