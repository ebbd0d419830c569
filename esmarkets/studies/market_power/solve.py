"""Find the oligopoly's equilibrium, and hold it against the competitive market."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.drivers.diagonalization import Run, diagonalize, orders
from esmarkets.power.indexes import aveli, dudi, gpdi, mii
from esmarkets.power.network_flow import power_flow
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.market_power.checks import clearing_checks
from esmarkets.studies.market_power.clearing import Cleared, Clearing
from esmarkets.studies.market_power.game import Oligopoly
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.schema import MarketPower

INDEXES = ("aveli", "gpdi", "dudi", "mii")
_BY_UNIT = {
    "GBP/MWh": "price cost",
    "MW": "output consumption shift flow capacity line_capacity",
    "GBP": "profit utility welfare congestion_rent",
    "rad": "angle",
    "fraction": "alpha gain max_gain overall regional",
    "1": "markup sweeps reported x y",
    "text": "stop node_region producer_node demand_node line_from line_to",
}
UNITS = {name: unit for unit, names in _BY_UNIT.items() for name in names.split()}


def market_of(study: MarketPower) -> Market:
    grid, producers = study.network.grid(), study.all_producers().values()
    demands = study.all_demands()
    bids, quantities = zip(*map(study.curve, demands), strict=True)
    return Market(
        grid,
        np.array([grid.nodes.get_loc(producer.node) for producer in producers]),
        _stacked([producer.offers.column("cost") for producer in producers], "edge"),
        _stacked([producer.offers.column("capacity") for producer in producers], "constant"),
        np.array([grid.nodes.get_loc(demand.node) for demand in demands]),
        _stacked(bids, "edge"),
        _stacked(quantities, "constant"),
        study.alphas(),
        study.max_markup,
    )


def _stacked(curves: Any, mode: Any) -> np.ndarray:
    """One array of curves that differ in their number of blocks, the last axis."""
    blocks = max(curve.shape[-1] for curve in curves)
    widths = [[(0, 0)] * (c.ndim - 1) + [(0, blocks - c.shape[-1])] for c in curves]
    return np.array([np.pad(c, w, mode) for c, w in zip(curves, widths, strict=True)], dtype=float)


def solve(study: MarketPower, context: Context) -> Outcome:
    market, names = market_of(study), list(study.all_producers())
    clear = Clearing(market, study.solver.time_limit)
    competitive = clear(market.truthful())
    players = [number for number, name in enumerate(names) if name not in study.price_takers]
    if study.fixed_markup is None:
        runs, proof = _equilibria(study, clear, competitive, players, context)
        states, chosen = [run.state for run in runs], int(np.argmin([r.max_gain for r in runs]))
        search, extra = (
            _search_arrays(runs, chosen, len(names)),
            {"max_gain": runs[chosen].max_gain},
        )
        proof = proof.including(_gain_check(runs[chosen], names, study.equilibrium.tolerance))
    else:
        markup = market.truthful()
        markup[players] = study.fixed_markup
        states, chosen, search, extra = [clear(markup)], 0, {}, {}
        proof = Certificate((), {"method": "markups are given, not an equilibrium"})
    checked = (Certificate(tuple(clearing_checks(state))) for state in (competitive, *states))
    data = _dataset(study, competitive, states, chosen, search)
    summary = {name: float(data["overall"].sel(index=name)[chosen]) for name in INDEXES}
    return Outcome(data, summary | extra, Certificate.worst([proof, *checked]))


def _equilibria(
    study: MarketPower, clear: Clearing, start: Cleared, players: list[int], context: Context
) -> tuple[list[Run[Cleared]], Certificate]:
    settings, runs = study.equilibrium, []
    replies = Replies(start.market, study.solver.method, study.solver.time_limit)
    game, together = Oligopoly(clear, replies, settings), settings.updates == "simultaneous"
    turns = orders(players, 1 if together else settings.starts, settings.seed)
    for number, order in enumerate(turns, 1):
        context.progress(f"start {number} of {len(turns)}")
        clear.restart()
        limits: dict[str, Any] = settings.model_dump(include={"tolerance", "max_sweeps"})
        runs.append(diagonalize(game, start, order, simultaneous=together, **limits))
    breach = Check("cleared profit above its bound", game.bound_breach, 1e-5)
    notes = (Certificate((breach,), {key: text}) for key, text in game.notes)
    return runs, Certificate.worst(notes)


def _gain_check(run: Run[Cleared], names: list[str], tolerance: float) -> Check:
    check = Check("largest gain from deviating", run.max_gain, tolerance, "gap")
    gainers = [names[player] for player, d in run.deviations.items() if d.bound == run.max_gain]
    return replace(check, where=f"producer {gainers[0]}") if run.max_gain > 0 else check


def _search_arrays(runs: list[Run[Cleared]], chosen: int, producers: int) -> dict[str, Any]:
    gains = np.full(producers, np.nan)
    for player, deviation in runs[chosen].deviations.items():
        gains[player] = deviation.bound
    return {
        "gain": ("producer", gains),
        "max_gain": ("start", [run.max_gain for run in runs]),
        "sweeps": ("start", [run.sweeps for run in runs]),
        "stop": ("start", [run.stop for run in runs]),
    }


def _indexes(strategic: Cleared, competitive: Cleared, at: np.ndarray) -> list[float]:
    """Over some nodes. Their welfare leaves out congestion rent, unless they are all the nodes."""
    market = strategic.market
    producers, demands = at[market.producer_node], at[market.demand_node]
    both = (strategic, competitive)
    profit = [state.profit[producers].sum() for state in both]
    utility = [state.utility[demands].sum() for state in both]
    rent = [state.congestion_rent.sum() * at.all() for state in both]
    welfare = np.sum([profit, utility, rent], axis=0)
    prices = [state.price[at] for state in both]
    return [aveli(*prices), gpdi(*profit), dudi(*utility), mii(*welfare)]


def _dataset(
    study: MarketPower, competitive: Cleared, states: list[Cleared], chosen: int, search: Any
) -> xr.Dataset:
    market, both = competitive.market, (competitive, states[chosen])
    grid, nodes = market.grid, market.grid.nodes.to_numpy(dtype=str)
    regions, everywhere = list(dict.fromkeys(grid.region.tolist())), np.ones(len(nodes), bool)
    flows, angles = zip(*(power_flow(grid, state.injection) for state in both), strict=True)

    def hourly(name: str, *dims: str) -> tuple[tuple[str, ...], list[np.ndarray]]:
        return ("market", *dims, "hour"), [getattr(state, name) for state in both]

    regional = [[_indexes(s, competitive, grid.region == r) for r in regions] for s in states]
    data = labelled(
        UNITS,
        overall=(("start", "index"), [_indexes(s, competitive, everywhere) for s in states]),
        regional=(("start", "region", "index"), regional),
        reported=("start", np.arange(len(states)) == chosen),
        price=hourly("price", "node"),
        markup=hourly("markup", "producer"),
        output=(("market", "producer", "hour"), [state.output.sum(axis=2) for state in both]),
        profit=hourly("profit", "producer"),
        consumption=hourly("consumption", "demand"),
        shift=hourly("shift", "demand"),
        utility=hourly("utility", "demand"),
        welfare=hourly("welfare"),
        congestion_rent=hourly("congestion_rent"),
        flow=(("market", "line", "hour"), np.array(flows)),
        angle=(("market", "node", "hour"), np.array(angles)),
        cost=(("producer", "block"), market.cost),
        capacity=(("producer", "block"), market.capacity),
        alpha=("demand", market.alpha),
        producer_node=("producer", nodes[market.producer_node]),
        demand_node=("demand", nodes[market.demand_node]),
        node_region=("node", grid.region),
        x=("node", study.network.nodes.column("x").astype(float)),
        y=("node", study.network.nodes.column("y").astype(float)),
        line_from=("line", nodes[grid.start]),
        line_to=("line", nodes[grid.end]),
        line_capacity=("line", grid.capacity),
        **search,
    )
    return data.assign_coords(
        market=["competitive", "strategic"],
        hour=np.arange(1, market.hours + 1),
        start=np.arange(1, len(states) + 1),
        index=list(INDEXES),
        region=regions,
        node=nodes,
        line=grid.lines.to_numpy(dtype=str),
        producer=list(study.all_producers()),
        demand=[demand.name for demand in study.all_demands()],
    )
