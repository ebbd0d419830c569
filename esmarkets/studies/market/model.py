"""The market as a game: firms, consumers and the network, and the prices that clear it.

Objectives are weighted sums over time, so prices stay per MWh. What varies in time is a
parameter or a bound, so one game serves every window of a roll, and the competitive benchmark.
"""

from collections.abc import Iterator
from typing import Any

import linopy
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.equilibrium.statement import scaled
from esmarkets.power.flexibility import fuel_limit, shift_balance
from esmarkets.power.network_flow import DcFlow, add_dc_flow, at_nodes, sum_by_node
from esmarkets.power.storage import storage_balance
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.market.schema import Market

UNIT_DECISIONS = ("output", "charge", "level", "new", "reserve", "credited")
# What one MW of each consumer's decision takes off its purchases.
RELIEF = {"response": 1, "shed": 1, "shift_down": 1, "shift_up": -1, "backup": 1, "unserved": 1}


class Parts:
    """The game so far. Its decisions and prices are looked up by name."""

    def __init__(self, study: Market, system: xr.Dataset) -> None:
        self.study, self.system, self.game = study, system, Game()
        self.weight, self.stores = system["weight"], self.units(system["is_storage"])
        self.time = [self.weight.indexes[dim] for dim in self.weight.dims]
        for name in system.attrs["decisions"]:
            bound = system[f"max_{name}"]
            bound = bound.sel(unit=self.stores) if name in ("charge", "level") else bound
            self.game.model.add_variables(coords=[bound.indexes[d] for d in bound.dims], name=name)

    def __getitem__(self, name: str) -> linopy.Variable:
        return self.game.model.variables[name]

    def __contains__(self, name: str) -> bool:
        return name in self.game.model.variables

    def given(self, name: str) -> linopy.Variable:
        return self[name] if name in self else self.game.add_parameter(name, self.system[name])

    def units(self, chosen: xr.DataArray) -> pd.Index:
        return self.system.indexes["unit"][chosen.values]

    def by_node(self, expression: Any, node: xr.DataArray) -> linopy.LinearExpression:
        return sum_by_node(1 * expression, self._position(node), self.system.indexes["node"])

    def price_at(self, node: xr.DataArray) -> linopy.LinearExpression:
        return at_nodes(1 * self["energy"], self._position(node))

    def _position(self, node: xr.DataArray) -> xr.DataArray:
        return node.copy(data=self.system.indexes["node"].get_indexer(node.values))


@strict_algebra()
def build_game(study: Market, system: xr.Dataset) -> CompiledGame:
    """The game over the system's hours. `with_data` gives it its bounds."""
    m = Parts(study, system)
    reliefs = [sign * m[name] for name, sign in RELIEF.items() if name in m]
    relief = sum(reliefs[1:], reliefs[0]) if reliefs else None
    lines = add_dc_flow(m.game.model, study.all_network.grid(), m.time)
    add_markets(m, relief, lines)
    add_firms(m)
    if relief is not None:
        add_consumers(m, relief)
    if lines.variables:
        add_network_operator(m, lines)
    return m.game.compile()


def with_data(game: CompiledGame, system: xr.Dataset) -> CompiledGame:
    decisions = system.attrs["decisions"]
    return game.given(
        {name: system[name] for name in game.parameters},
        lower={name: system.get(f"min_{name}", 0.0) for name in decisions},
        upper={name: system[f"max_{name}"] for name in decisions},
    )


def add_markets(m: Parts, relief: Any, lines: DcFlow) -> None:
    """Energy clears at each node. Reserve and capacity clear over the whole system."""
    unit_node, demand = m.system["unit_node"], m.given("demand")
    bought = demand if relief is None else demand - relief
    supply = m.by_node(m["output"], unit_node)
    if "charge" in m:
        supply -= m.by_node(m["charge"], unit_node.sel(unit=m.stores))
    if lines.variables:
        supply += lines.imports
    m.game.add_market("energy", supply - m.by_node(bought, m.system["consumer_node"]) == 0)
    if "reserve" in m:
        spare = m["reserve"].sum("unit") - m.given("reserve_requirement")
        m.game.add_market("reserve_price", spare >= 0)
    if "credited" in m:
        required = float(m.system["capacity_requirement"])
        m.game.add_market("capacity_price", m["credited"].sum() >= required)


def add_firms(m: Parts) -> None:
    """Each firm maximises its expected profit, within the limits of its units."""
    system, limits, profits = m.system, dict(unit_limits(m)), list(unit_profits(m))
    decisions = [m[name] for name in UNIT_DECISIONS if name in m]
    for firm in system.indexes["firm"]:
        units = m.units(system["owner"] == firm)
        owned, objective = _of(units, decisions), _of(units, profits)
        subject_to = {name: own for name, limit in limits.items() for own in _of(units, [limit])}
        if system["strategic"].sel(firm=firm):
            sales, subject_to["net_sales"] = net_sales(m, firm, units)
            # Its derivative is price_impact × sales: what the firm expects to lose on all that
            # it sells, at every node alike, by selling one MW more.
            impact = m.given("price_impact").sel(firm=firm)
            objective.append(scaled(impact, -0.5 * m.weight * sales * sales))
            owned.append(sales)
        m.game.add_player(f"firm {firm}", owned, maximize=objective, subject_to=subject_to)


def _of(units: pd.Index, items: list[Any]) -> list[Any]:
    """Each variable, expression or constraint, cut to those of the units that it covers."""
    covered = [units[units.isin(item.indexes["unit"])] for item in items]
    return [item.sel(unit=own) for item, own in zip(items, covered, strict=True) if len(own)]


def net_sales(m: Parts, firm: str, units: pd.Index) -> tuple[linopy.Variable, Any]:
    sales = m.game.model.add_variables(coords=m.time, name=f"sales of {firm}")
    net = m["output"].sel(unit=units).sum("unit")
    for charge in _of(units, [m["charge"]] if "charge" in m else []):
        net -= charge.sum("unit")
    return sales, sales - net == 0


def unit_profits(m: Parts) -> Iterator[Any]:
    system, energy = m.system, m.weight * m["output"]
    price = m.price_at(system["unit_node"])
    yield (price - m.given("cost")) * energy
    if system["cost_slope"].any():
        yield -0.5 * system["cost_slope"] * energy * m["output"]
    if "charge" in m:
        yield -m.weight * m["charge"] * price.sel(unit=m.stores)
    if "reserve" in m:
        yield m.weight * m["reserve"] * m["reserve_price"]
    if "credited" in m:
        yield float(system["years"]) * m["credited"] * m["capacity_price"]
    if "new" in m:
        yield -system["years"] * system["investment_cost"] * m["new"]


def unit_limits(m: Parts) -> Iterator[tuple[str, Any]]:
    """The limits that bounds cannot state: those on two decisions, or on new capacity."""
    system, stores = m.system, m.stores
    growing = system["max_new"] > 0
    capacity = m["new"] + system["capacity"] if "new" in m else system["capacity"]
    holding = (system["reserve_share"] > 0) & ("reserve" in m)
    if (growing | holding).any():
        used = m["output"] + m["reserve"] if "reserve" in m else 1 * m["output"]
        # Only a roll changes availability, and nothing is built on a roll.
        available = system["availability"] if "new" in m else m.given("availability")
        headroom = capacity * available - used >= 0
        yield "headroom", headroom.sel(unit=m.units(growing | holding))
    shares = {
        "reserve": system["reserve_share"],
        "credited": system["capacity_credit"],
        "charge": xr.ones_like(system["duration"]),
        "level": system["duration"],
    }
    for name, share in shares.items():
        if name in m and len(units := m.units(growing).intersection(m[name].indexes["unit"])):
            yield f"{name}_limit", m[name].sel(unit=units) <= (share * capacity).sel(unit=units)
    if "level" in m:
        efficiency = system["one_way_efficiency"].sel(unit=stores)
        balance = storage_balance(
            *(m["level"], m["charge"], m["output"].sel(unit=stores)),
            along="hour",
            charge_efficiency=efficiency,
            discharge_efficiency=efficiency,
            initial=m.given("initial_level").sel(unit=stores) if m.study.rolling else None,
        )
        yield "storage", balance
        if "reserve" in m:  # enough to deliver it for an hour
            yield "stored_reserve", m["reserve"].sel(unit=stores) <= efficiency * m["level"]


def add_consumers(m: Parts, relief: linopy.LinearExpression) -> None:
    """Price takers, who weigh what they save against what it costs them to buy less."""
    system, weight = m.system, m.weight
    unit_costs = {"response": "reference_price", "shed": "shed_cost", "shift_down": "shift_cost"}
    unit_costs |= {"backup": "backup_cost", "unserved": "price_cap"}
    costs = [-weight * relief * m.price_at(system["consumer_node"])]
    costs += [weight * system[cost] * m[name] for name, cost in unit_costs.items() if name in m]
    used, limits = [name for name in RELIEF if name in m], {}
    if "response" in m:
        squared = 0.5 * weight * m["response"] * m["response"]
        costs.append(scaled(m.given("response_slope"), squared))
    if "shed" in m:
        costs.append(0.5 * weight * system["shed_slope"] * m["shed"] * m["shed"])
    if "shift_down" in m:
        limits["shift"] = shift_balance(m["shift_down"], m["shift_up"], m.study.shift_hours)
    if "backup" in m:
        limits["fuel"] = fuel_limit(m["backup"], m.given("fuel"), along="hour")
    if used != ["response"]:
        limits["own_demand"] = m.given("demand") - relief >= 0
    m.game.add_player("consumers", [m[name] for name in used], minimize=costs, subject_to=limits)


def add_network_operator(m: Parts, lines: DcFlow) -> None:
    """A price taker that moves power from cheap nodes to dear ones, as far as the lines allow."""
    rent = m.weight * lines.imports * m["energy"]
    m.game.add_player("network", lines.variables, maximize=rent, subject_to=lines.constraints)
