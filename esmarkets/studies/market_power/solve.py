"""Find the oligopoly's equilibria, and hold them against the competitive market."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.power.indexes import aveli, dudi, gpdi, mii
from esmarkets.power.network_flow import power_flow
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.market_power.checks import clearing_checks
from esmarkets.studies.market_power.clearing import Cleared, Clearing
from esmarkets.studies.market_power.described.grid import connected
from esmarkets.studies.market_power.market import Market, stacked
from esmarkets.studies.market_power.schema import MarketPower
from esmarkets.studies.market_power.starts import search

INDEXES = ("aveli", "gpdi", "dudi", "mii")
_WIDE = 0.05  # a spread of AveLI that is worth a remark
_BY_UNIT = {
    "GBP/MWh": "price start_price cost",
    "MW": "output consumption start_demand shift flow capacity line_capacity",
    "GBP": "profit start_profit utility welfare congestion_rent",
    "rad": "angle",
    "fraction": "alpha gain max_gain overall regional",
    "1": "markup sweeps reported x y",
    "text": "stop node_region producer_node demand_node line_from line_to",
}
UNITS = {name: unit for unit, names in _BY_UNIT.items() for name in names.split()}


def market_of(study: MarketPower) -> Market:
    if study.described:
        return study.described.market
    grid, producers = connected(study.all_network)[0], study.all_producers().values()
    demands = study.all_demands()
    bids, quantities = zip(*map(study.curve, demands), strict=True)
    return Market(
        grid,
        np.array([grid.nodes.get_loc(producer.node) for producer in producers]),
        stacked([producer.offers.column("cost") for producer in producers], "edge"),
        stacked([producer.offers.column("capacity") for producer in producers]),
        np.array([grid.nodes.get_loc(demand.node) for demand in demands]),
        stacked(bids, "edge"),
        stacked(quantities),
        study.alphas(),
        study.max_markup,
    )


def solve(study: MarketPower, context: Context) -> Outcome:
    market, names = market_of(study), study.is_strategic()
    clear = Clearing(market, study.solver.time_limit)
    competitive = clear(market.truthful())
    players = {n: name for n, name in enumerate(names) if names[name]}
    if study.fixed_markup is None:
        starts = search(study, clear, competitive, players, context)
        states, counted, proof = [run.state for run in starts.runs], starts.counted, starts.proof
        data = _dataset(study, competitive, states, starts.shown)
        data = data.assign(labelled(UNITS, **starts.arrays(len(names))))
        certified = sum(run.max_gain <= study.equilibrium.tolerance for run in starts.runs)
        lerner = data["overall"].sel(index="aveli")[counted]
        extra = {"max_gain": starts.max_gain, "certified_starts": certified}
        extra |= {"aveli_least": float(lerner.min()), "aveli_most": float(lerner.max())}
    else:
        markup = market.truthful()
        markup[list(players)] = study.fixed_markup
        states, counted, extra = [clear(markup)], [0], {}
        proof = Certificate((), {"method": "markups are given, not an equilibrium"})
        data = _dataset(study, competitive, states, 0)
    checked = (Certificate(tuple(clearing_checks(state))) for state in (competitive, *states))
    middle = np.median(data["overall"].values[counted], axis=0)
    figures = dict(zip(INDEXES, middle.tolist(), strict=True)) | extra
    summary = {name: value for name, value in figures.items() if np.isfinite(value)}
    return Outcome(data, summary, Certificate.worst([proof, *checked]), list(_remarks(summary)))


def _remarks(summary: dict[str, float]) -> Iterator[str]:
    for index in INDEXES:
        if index not in summary:
            yield f"`{index}` is left out: it is a share of something that is zero here"
    if abs(summary.get("aveli", 0)) > 1:
        yield "`aveli` says little here: it divides by prices, and some are near zero"
    if summary.get("aveli_most", 0) - summary.get("aveli_least", 0) > _WIDE:
        ends = " to ".join(f"{100 * summary[f'aveli_{end}']:.0f}" for end in ("least", "most"))
        yield f"the equilibria differ widely, with an AveLI from {ends} %"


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
    study: MarketPower, competitive: Cleared, states: list[Cleared], shown: int
) -> xr.Dataset:
    market, both = competitive.market, (competitive, states[shown])
    grid, nodes = market.grid, market.grid.nodes.to_numpy(dtype=str)
    regions, everywhere = list(dict.fromkeys(grid.region.tolist())), np.ones(len(nodes), bool)
    flows, angles = zip(*(power_flow(grid, state.injection) for state in both), strict=True)

    def hourly(name: str, *dims: str) -> tuple[tuple[str, ...], list[np.ndarray]]:
        return ("market", *dims, "hour"), [getattr(state, name) for state in both]

    regional = [[_indexes(s, competitive, grid.region == r) for r in regions] for s in states]
    money = "EUR" if study.described else "GBP"
    blocks = ("producer", "hour", "block") if market.cost.ndim == 3 else ("producer", "block")
    data = labelled(
        {name: unit.replace("GBP", money) for name, unit in UNITS.items()},
        overall=(("start", "index"), [_indexes(s, competitive, everywhere) for s in states]),
        regional=(("start", "region", "index"), regional),
        reported=("start", np.arange(len(states)) == shown),
        start_price=(("start", "node", "hour"), [state.price for state in states]),
        start_profit=(("start", "producer", "hour"), [state.profit for state in states]),
        start_demand=(("start", "hour"), [state.consumption.sum(axis=0) for state in states]),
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
        cost=(blocks, market.cost),
        capacity=(blocks, market.capacity),
        alpha=("demand", market.alpha),
        producer_node=("producer", nodes[market.producer_node]),
        demand_node=("demand", nodes[market.demand_node]),
        node_region=("node", grid.region),
        x=("node", study.all_network.nodes.column("x").astype(float)),
        y=("node", study.all_network.nodes.column("y").astype(float)),
        line_from=("line", nodes[grid.start]),
        line_to=("line", nodes[grid.end]),
        line_capacity=("line", grid.capacity),
    )
    return data.assign_coords(
        market=["competitive", "strategic"],
        hour=np.arange(1, market.hours + 1),
        start=np.arange(1, len(states) + 1),
        index=list(INDEXES),
        region=regions,
        node=nodes,
        line=grid.lines.to_numpy(dtype=str),
        producer=list(study.is_strategic()),
        demand=[
            d.name for d in (study.described.demands if study.described else study.all_demands())
        ],
    )
