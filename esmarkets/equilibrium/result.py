"""A certified equilibrium, and the questions that can be put to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.certifying.best_reply import payoff
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.convex import convex_form
from esmarkets.equilibrium.solving.milp import milp_around
from esmarkets.equilibrium.solving.ranges import value_ranges
from esmarkets.equilibrium.stating.overview import describe_answer
from esmarkets.errors import ModelError
from esmarkets.solvers.export import write_program
from esmarkets.solvers.labelled import take
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Program


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Mapping[str, xr.DataArray]):
    """Values by name, with their certificate."""

    certificate: Certificate
    z: np.ndarray
    kkt: Kkt

    def __getitem__(self, name: str) -> xr.DataArray:
        return take(self.z, self.kkt.names.of(name), name)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.kkt.names.labels if name not in self.kkt.helpers)

    def __len__(self) -> int:
        return len(self.kkt.names.labels) - len(self.kkt.helpers)

    def __repr__(self) -> str:
        return describe_answer(type(self).__name__, self, self.certificate, self._figures())

    def _figures(self) -> dict[str, float]:
        return {}

    def to_dataset(self) -> xr.Dataset:
        """Every name as a variable. Where one covers only some labels, it is NaN at the others."""
        arrays = xr.align(*(array.reset_coords(drop=True) for array in self.values()), join="outer")
        return xr.Dataset(
            dict(zip(self, arrays, strict=True)), attrs={"status": self.certificate.status}
        )

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each entry, with its `variable`, a column for each dimension, and `value`."""
        frames = [
            array.reset_coords(drop=True)
            .expand_dims(variable=[name])
            .to_series()
            .rename("value")
            .dropna()
            .reset_index()
            for name, array in self.items()
        ]
        frame = pd.concat(
            [part.astype(dict.fromkeys(part.columns[:-1], object)) for part in frames],
            ignore_index=True,
        )
        return frame[[*frame.columns.drop("value"), "value"]]

    def array(self, name: str) -> np.ndarray:
        """The values of `name` without labels, which is quicker in a loop. Masked ones are 0."""
        return np.append(self.z, 0.0)[self.kkt.names.of(name).values]


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Answer):
    """The answer to a `Game`. `result[name]` is a labelled array.

    The name is that of a variable, of a market (for its price), of a shared constraint, or
    `player.label` (for a constraint's multiplier).

    Attributes:
        certificate: The checks that it passed.
        gains: With `best_replies`, what each player could gain by deviating, in its own unit.
        chosen: For each market under the price rule, which prices were not unique.
    """

    mcp: Mcp
    gains: dict[str, float] = field(default_factory=dict)
    chosen: dict[str, xr.DataArray] = field(default_factory=dict)

    @property
    def prices_chosen(self) -> int:
        """How many prices were not unique, so that the price rule chose them."""
        return sum(int(flags.sum()) for flags in self.chosen.values())

    @cached_property
    def program(self) -> Program | None:
        """The convex program or the MILP of the route taken, in the user's units."""
        smaller, kept, _ = self.mcp.reduced()
        if not len(smaller) or smaller.curves is not None:
            return None
        form = None if self.certificate.notes["method"] == "milp" else convex_form(smaller)
        return form[1][0] if form else milp_around(smaller, self.z[kept])

    @property
    def payoffs(self) -> dict[str, float]:
        """Each player's objective, as it was stated."""
        return {name: payoff(player, self.z)[0] for name, player in self.kkt.players.items()}

    def _figures(self) -> dict[str, float]:
        return {f"payoff of {name}": value for name, value in self.payoffs.items()}

    def price_range(self, name: str, time_limit: float = DEFAULT_TIME_LIMIT) -> xr.Dataset:
        """The range of a price, or of any variable, over all equilibria of a linear game.

        Args:
            name: The market or the variable.
            time_limit: Seconds for the search.

        Returns:
            The `lowest` and `highest` value of each entry. The attribute `standing` is `assumed`
            where the search rests on a big-M that is not proved.
        """
        labels, (smaller, kept, _) = self.kkt.names.of(name), self.mcp.reduced()
        columns, ends = np.flatnonzero(np.isin(kept, labels.values)), np.array([self.z, self.z])
        standing = "proved"
        if len(columns):
            ranges, standing = value_ranges(smaller, self.z[kept], columns, time_limit)
            ends[:, kept[columns]] = ranges
        lowest, highest = (take(end, labels) for end in ends)
        return xr.Dataset({"lowest": lowest, "highest": highest}, attrs={"standing": standing})

    def export(self, path: str | Path) -> None:
        """Write the game's `program` to `path`, which ends in `.lp` or `.mps`, with your names."""
        if self.program is None:
            raise ModelError("there is no program: the game is nonlinear, or its bounds decide it")
        kept = self.mcp.reduced()[1]
        columns = range(len(kept)) if self.program.origin is None else self.program.origin
        write_program(self.program, Path(path), [self.kkt.names(kept[c]) for c in columns])
