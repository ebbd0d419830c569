"""The market operator's problem (3) to (12), and a strategic producer's problem above it."""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.bilevel import Bilevel
from esmarkets.power.network_flow import add_dc_flow, sum_by_node
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.market_power.market import Market, limits_are_radial

OFFERS, BIDS = ("producer", "hour", "offer_block"), ("demand", "hour", "bid_block")


@dataclass(frozen=True)
class Operator:
    variables: list[linopy.Variable]
    constraints: dict[str, Any]
    output: linopy.Variable
    benefit: Any


def market_operator(model: linopy.Model, market: Market) -> Operator:
    """The dispatch and its limits. The dual of `balance` is the nodal price. (11) is left out."""
    output = model.add_variables(0, _along(market.sizes, *OFFERS), name="output")  # (6)
    wanted, alpha = _along(market.quantity, *BIDS), _along(market.alpha, "demand")
    baseline = model.add_variables(0, wanted, name="baseline")  # (7)
    network = add_dc_flow(model, market.grid, [wanted.indexes["hour"]])  # (10), (12)
    variables, constraints = [output, baseline, *network.variables], dict(network.constraints)
    consumption = total = baseline.sum("bid_block")
    if market.alpha.any():
        shift = model.add_variables(coords=[wanted.indexes[d] for d in BIDS[:2]], name="shift")
        variables.append(shift)
        constraints["energy_neutral"] = shift.sum("hour") == 0  # (8)
        constraints["shift_in"] = alpha * total - shift >= 0  # (9)
        constraints["shift_out"] = alpha * total + shift >= 0
        consumption = total + shift
    nodes = market.grid.nodes
    made = sum_by_node(output.sum("offer_block"), _along(market.producer_node, "producer"), nodes)
    used = sum_by_node(consumption, _along(market.demand_node, "demand"), nodes)
    constraints["balance"] = made + network.imports - used == 0  # (5)
    return Operator(variables, constraints, output, (_along(market.bid, *BIDS) * baseline).sum())


@strict_algebra()
def market_clearing(market: Market) -> linopy.Model:
    """The linear program, with every producer offering its true costs."""
    model = linopy.Model()
    operator = market_operator(model, market)
    for name, constraint in operator.constraints.items():
        model.add_constraints(constraint, name=name)
    offers = _along(market.offers(market.truthful()), *OFFERS)
    model.add_objective((offers * operator.output).sum() - operator.benefit)  # (3)
    return model


@strict_algebra()
def strategic_producer(market: Market, producer: int, markup: np.ndarray) -> Bilevel:
    """Maximise profit (1) over the markup k (2), with the rivals' markups given."""
    problem = Bilevel()
    operator = market_operator(problem.model, market)
    own = operator.output.sel(producer=producer, drop=True)
    cost = _along(market.costs[producer], *OFFERS[1:])
    k = problem.model.add_variables(1, market.max_markup, [own.indexes["hour"]], name="markup")
    rivals_k = problem.add_parameter("rivals_markup", _along(markup, *OFFERS[:2]))
    is_rival = _along(np.arange(len(markup)) != producer, "producer")
    rivals_cost = is_rival * _along(market.costs, *OFFERS)
    offered = (k * (cost * own)).sum() + (rivals_k * (rivals_cost * operator.output)).sum()
    problem.set_follower(
        operator.variables, minimize=offered - operator.benefit, subject_to=operator.constraints
    )
    price = problem.dual("balance").isel(node=market.producer_node[producer], drop=True)
    profit = (price * own - cost * own).sum()
    problem.set_leader([k], maximize=profit, subject_to=_dual_bounds(problem, market))
    return problem


def set_rivals_markup(problem: Bilevel, markup: np.ndarray) -> None:
    values = _along(markup, *OFFERS[:2])
    problem.parameters["rivals_markup"].update(lower=values, upper=values)


def _dual_bounds(problem: Bilevel, market: Market) -> dict[str, Any]:
    """Bounds that some optimum keeps to. With loop flows, prices have none that the data shows.

    Clipping every price to these bounds keeps the same dispatch optimal, and nothing is sold at
    a price outside them. A flexible bid is served up to bid / (1 − α), which exceeds the bid.
    """
    if not limits_are_radial(market.grid):
        return {}
    kept = np.where(market.alpha < 1, 1 - market.alpha, 1)  # at α = 1 a dear hour is emptied
    highest = float((market.bid.max(axis=(1, 2)) / kept).max())
    ranges = {"balance": highest}
    if market.alpha.any():
        ranges |= {"shift_in": highest, "shift_out": highest}
    bounds = {}
    for name, most in ranges.items():
        bounds[f"least {name}"] = problem.dual(name) >= 0
        bounds[f"most {name}"] = problem.dual(name) <= most
    return bounds


def _along(values: np.ndarray, *dims: str) -> xr.DataArray:
    axes = [pd.RangeIndex(size, name=dim) for size, dim in zip(values.shape, dims, strict=True)]
    return xr.DataArray(values, axes)
