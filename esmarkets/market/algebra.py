"""A market's decisions over some steps as linopy variables, and the constraints on them."""

from dataclasses import dataclass, field
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import Game
from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.errors import ModelError
from esmarkets.market.books import Books
from esmarkets.market.entries import ENERGY, Decision, Side, Trade
from esmarkets.power.network_flow import at_nodes, sum_by_node
from esmarkets.solvers.labelled import transposed

Expression = Any  # of linopy, whose own types reject its algebra
Constraint = Any


@dataclass
class Problem:
    """What one side decides, minimises and must keep to. The firms' is split by owner later."""

    variables: list[linopy.Variable] = field(default_factory=list)
    costs: list[Expression] = field(default_factory=list)
    limits: dict[str, Constraint] = field(default_factory=dict)


class Algebra:
    """The decisions as linopy variables, for a part's constraints.

    `model["output"]` is a decision's variable, and `"output" in model` tells whether anybody takes
    that decision. With a rolling horizon, one algebra serves every window. So data that varies in
    time must enter a constraint through `hourly`. Otherwise it does not fit the window's steps, and
    linopy raises an error.

    Attributes:
        books: The market's data, and what the parts have declared.
        weight: The hours that each step stands for.
    """

    def __init__(self, books: Books, steps: slice, game: Game | None = None) -> None:
        """State the decisions of these steps, for a `game` or else for a planner."""
        self.books = books
        self.steps = steps
        self.game = game
        self.linopy = game.model if game else linopy.Model()
        self.weight = books.time.weight.isel(hour=steps)
        self.problems = {side: Problem() for side in Side}
        self.joint_limits: dict[str, Constraint] = {}
        self.first_state: dict[str, np.ndarray] = {}
        self.hourly_data: dict[str, xr.DataArray] = {}
        self._prices: dict[str, Expression] = {}
        self._quantities: dict[Trade, Expression] = {}
        self.decisions = books.taken
        for decision in self.decisions:
            self._add_decision(decision)

    def __getitem__(self, name: str) -> linopy.Variable:
        return self.linopy.variables[name]

    def __contains__(self, name: str) -> bool:
        return name in self.linopy.variables

    @property
    def coords(self) -> list[pd.Index]:
        """The coordinates of time."""
        return [self.weight.indexes[dim] for dim in self.weight.dims]

    def hourly(self, name: str, data: xr.DataArray) -> Any:
        """Data for a constraint: the data itself, or a parameter that each window sets.

        Args:
            name: The name under which the game's conditions show it.
            data: Over the whole horizon. It need not vary in time.
        """
        time = self.books.time
        serves_other_steps = time.rolling or self.weight.size < time.weight.size
        if not (self.game and serves_other_steps and "hour" in data.dims):
            return data
        if name not in self.hourly_data:
            self.hourly_data[name] = data
            self.parameter(name, data.isel(hour=self.steps))
        elif not self.hourly_data[name].equals(data):
            raise ModelError(f"two different series are named {name!r}; rename one")
        return self[name]

    def carried(self, name: str, first: xr.DataArray) -> Any:
        """A value that each window of a rolling horizon inherits, such as a storage level.

        Args:
            name: The name under which `Part.carry` gives the value for the next window.
            first: The value for the first window.
        """
        if not (self.game and self.books.time.rolling):
            return first
        # Each period and scenario carries its own state.
        each = xr.zeros_like(self.weight.isel(hour=0, drop=True)) + first
        self.first_state[name] = each.values
        return self.parameter(name, each)

    def parameter(self, name: str, data: xr.DataArray) -> linopy.Variable:
        """Add `data` to the game as the parameter `name`, with its dimensions in the same order."""
        assert self.game
        # linopy takes the order from the coordinates, and windows set plain arrays by position.
        ordered = xr.DataArray(data.values, [data.indexes[dim] for dim in data.dims])
        parameter = self.game.add_parameter(name, ordered)
        assert parameter.labels.dims == data.dims
        return parameter

    def require(self, side: Side, name: str, constraint: Constraint) -> None:
        """Add a constraint that one side keeps by itself.

        Args:
            side: Who keeps it.
            name: Its name in the game's conditions.
            constraint: A linopy constraint. One for the firms must have the dimension `unit`.
        """
        limits = self.problems[side].limits
        if name in limits:
            raise ModelError(f"the constraint {name!r} is added twice; rename one")
        if side == Side.FIRMS and "unit" not in constraint.data.dims:
            remedy = "state it for each `unit`, or add it with `require_jointly`"
            raise ModelError(f"the constraint {name!r} belongs to no single firm; {remedy}")
        limits[name] = constraint

    def require_jointly(self, name: str, constraint: Constraint) -> None:
        """Add a constraint on several players, such as a limit on the sum of some plants' output.

        All of them face the same shadow price for it, which nobody pays. To have it paid, open a
        market instead.

        Args:
            name: Its name in the game's conditions.
            constraint: A linopy constraint.
        """
        if name in self.joint_limits or name in self:
            raise ModelError(f"the name {name!r} is taken; rename the constraint")
        self.joint_limits[name] = constraint

    def price(self, market: str, node: xr.DataArray | None = None) -> Expression:
        """The price of a `market` in a game. For energy, it is that at the `node` of each item."""
        if not self.game:
            raise ModelError("a part depends on prices, which a planner lacks; solve it as a game")
        if market not in self._prices:
            self._prices[market] = 1 * self[market]
        price = self._prices[market]
        return price if node is None else at_nodes(price, self.books.position(node))

    def quantity(self, trade: Trade) -> Expression:
        """The part of a `trade` that is decided and not fixed, for each item."""
        if trade not in self._quantities:
            # linopy multiplies by a plain number much faster than by an array.
            first, *others = (
                (factor if factor.ndim else factor.item()) * self[name]
                for name, factor in trade.factors.items()
            )
            self._quantities[trade] = sum(others, first)
        return self._quantities[trade]

    def weight_of(self, decision: str) -> Any:
        """How often the costs of a `decision` count: the hours of each step, or the years."""
        return self.weight if self.books.decisions[decision].is_hourly else self.books.time.years

    def clearing(self, market: str) -> Constraint:
        """`Σ sales >= requirement` for a `market`. Energy clears exactly, at each node."""
        books = self.books
        clearing = books.markets[market]
        need, sales = clearing.requirement, []
        for trade in (trade for trade in books.trades if trade.market == market):
            if trade.fixed is not None and trade.node is not None:
                need = need - books.by_node(trade.fixed, trade.node)
            elif trade.node is not None:
                nodes = books.nodes.indexes["node"]
                sales.append(sum_by_node(self.quantity(trade), books.position(trade.node), nodes))
            elif clearing.clears == "in total":
                sales.append((self.weight * self.quantity(trade)).sum())
            else:
                quantity = self.quantity(trade)
                items = [dim for dim in quantity.coord_dims if dim not in need.dims]
                sales.append(quantity.sum(items) if items else quantity)
        if not sales:
            raise ModelError(f"nobody trades in the market {market!r}; add a sale, or remove it")
        excess = sum(sales[1:], sales[0]) - self.hourly(f"need for {clearing.label}", need)
        return transposed(excess == 0 if market == ENERGY else excess >= 0, need.dims)

    def _add_decision(self, decision: Decision) -> None:
        name, problem = decision.name, self.problems[decision.side]
        if self.books.time.rolling and not decision.is_hourly:
            raise ModelError(f"the decision {name!r} spans all hours; remove `rolling`")
        layout = decision.upper.isel(hour=self.steps, missing_dims="ignore")
        coords = [layout.indexes[dim] for dim in layout.dims]
        is_integer = decision.is_integer and not self.game
        variable = self.linopy.add_variables(coords=coords, name=name, integer=is_integer)
        assert variable.labels.dims == layout.dims
        problem.variables.append(variable)

        rate, slope = self.books.offered_cost(name)
        weight = self.weight_of(name)
        if rate.values.any():
            problem.costs.append(weight * variable * self.hourly(f"cost of {name}", rate))
        if slope.values.any():
            if "unit" in slope.dims:  # few units have one, as a rule
                rising = (slope != 0).any([dim for dim in slope.dims if dim != "unit"])
                slope = slope.isel(unit=rising.values)
                variable = variable.isel(unit=rising.values)
            square = 0.5 * weight * variable * variable
            factor = self.hourly(f"cost slope of {name}", slope)
            is_parameter = isinstance(factor, linopy.Variable)
            problem.costs.append(scaled(factor, square) if is_parameter else square * factor)
