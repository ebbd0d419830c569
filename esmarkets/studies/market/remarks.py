"""What a reader should know of a result: beliefs that are plainly off, and prices over the cap."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.csgraph import connected_components

from esmarkets.certificate import TOLERANCE
from esmarkets.errors import some
from esmarkets.studies.market.accounts import price_at, total
from esmarkets.studies.market.schema import Market
from esmarkets.system.view import gathered

_PLAIN = 1e-4  # a relative difference that is no rounding
_REMEDY = "`conduct: leader` foresees that, and `check_conduct: true` shows what it is worth"


def remarks_on(
    study: Market, data: xr.Dataset, competitive: xr.Dataset, system: xr.Dataset
) -> Iterator[str]:
    if "higher_price_fits" in data and data["higher_price_fits"].any():
        yield (
            f"several prices fit the Cournot belief in {_share(data['higher_price_fits'], system)}"
            ", as a higher one would drive a buyer out; the lowest is reported"
        )
    for firm in system.indexes["firm"][system["cournot"].values]:
        earns, could = (float(d["profit"].sel(firm=firm)) for d in (data, competitive))
        if could - earns > _PLAIN * abs(data["revenue"]).sum():
            yield (
                f"the Cournot firm {firm!r} earns {_figure(earns)} EUR, less than the "
                f"{_figure(could)} that it would if all took prices: others replace what it "
                f"withholds. {_REMEDY}"
            )
    if system["cournot"].any() and system.sizes["node"] > 1:
        yield from _congestion(data, system)
    if study.price_cap:
        yield from _over_the_cap(study.price_cap, data, system)
    if system["curved"].any():
        beyond = system["curved"] & (price_at(data, system["consumer_node"]) > system["value"])
        if beyond.any():
            hours = _share(beyond.any("consumer"), system)
            yield f"curved demand pays more than its `value` in {hours}, at a negative surplus"
    if "foresight_gain" in data:
        yield from _foresight(study, data)
    strategic = system["leads"] | system["strategic"]
    if (held := system["has_strike"] & system["owner"].isin(system["firm"][strategic])).any():
        units = some(system.indexes["unit"][held.values], "generator")
        yield f"under a `strike`, no output is withheld to raise the price of other sales: {units}"


def _share(flags: xr.DataArray, system: xr.Dataset) -> str:
    """To one digit, so that like cases share a remark."""
    share = float(f"{100 * float(total(system, flags) / system['weight'].sum()):.1g}")
    return "every hour" if flags.all() else f"about {share:g} % of the hours"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _full(data: xr.Dataset, system: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Which lines and which links are at a limit."""

    def at(flow: xr.DataArray, least: xr.DataArray, most: xr.DataArray) -> xr.DataArray:
        return (flow - least).clip(max=most - flow) <= TOLERANCE * system["load"].max()

    return (
        at(data["flow"], system["min_flow"], system["max_flow"]),
        at(data["link_flow"], -system["max_sent_back"], system["max_sent"]),
    )


def _zones(data: xr.Dataset, system: xr.Dataset) -> xr.DataArray:
    """In each step, a number for each node, shared by those that connections with room join."""
    time, nodes = system["weight"].dims, system.indexes["node"]
    steps = system["weight"].size
    full = np.hstack(
        [f.transpose(*time, ...).values.reshape(steps, -1) for f in _full(data, system)]
    )
    step, edge = np.nonzero(~full)
    start, end = (
        nodes.get_indexer(np.append(system[f"line_{side}"], system[f"link_{side}"]))[edge]
        + step * len(nodes)
        for side in ("start", "end")
    )
    joined = sp.csr_array((np.ones(len(edge)), (start, end)), (steps * len(nodes),) * 2)
    price = data["price"].transpose(*time, "node")
    return price.copy(data=connected_components(joined, directed=False)[1].reshape(price.shape))


def _congestion(data: xr.Dataset, system: xr.Dataset) -> Iterator[str]:
    zones = xr.Dataset({"price": _zones(data, system)})
    small = TOLERANCE * float(system["load"].max())
    buying = (system["response_slope"] > 0) & (data["bought"] > small)
    for firm in system.indexes["firm"][system["cournot"].values]:
        own = data["output"] * (system["owner"] == firm)
        selling = gathered(own, system["unit_node"], system["node"]) > small
        counted = buying & system["reaches"].sel(firm=firm, drop=True)
        parted = xr.zeros_like(system["weight"], dtype=bool)
        for values, least in ((data, _PLAIN * abs(data["price"]).max("node")), (zones, 0)):
            here = values["price"].where(selling)
            there = price_at(values, system["consumer_node"]).where(counted)
            spread = np.maximum(
                here.max("node") - there.min("consumer"), there.max("consumer") - here.min("node")
            )
            parted = parted | (spread > least)
        if parted.any():
            yield (
                f"congestion parts the Cournot firm {firm!r} from demand that it counts on, in "
                f"{_share(parted, system)}. {_REMEDY}"
            )


def _over_the_cap(cap: float, data: xr.Dataset, system: xr.Dataset) -> Iterator[str]:
    price = data["price"]
    if not (over := price > cap * (1 + _PLAIN)).any():
        return
    worst = price.argmax(...)
    place = ", ".join(f"{dim} {price[dim][at].item()}" for dim, at in worst.items())
    lines = _full(data, system)[0].isel({d: at for d, at in worst.items() if d != "node"})
    if lines.any():
        full = some(system.indexes["line"][lines.values], "line", most=3)
        cause = f"its flows would load the full {full}, so more than one MW must be cut elsewhere"
    else:
        cause = "losses, ramps or reserve make it cost more than one MW that is cut elsewhere"
    yield (
        f"prices exceed the cap in {_share(over.any('node'), system)}, up to "
        f"{_figure(float(price.max()))} EUR/MWh at {place}. The cap is the price at which "
        f"demand is cut, and there none is left to cut. To deliver one MW more, {cause}"
    )


def _foresight(study: Market, data: xr.Dataset) -> Iterator[str]:
    for firm in data.indexes["firm"]:
        own = data.sel(firm=firm)
        gain, bound = float(own["foresight_gain"]), float(own["foresight_bound"])
        if np.isinf(gain):
            yield (
                f"as a leader, {firm!r} could gain without limit: it is pivotal for reserve, "
                "capacity or permits, or for energy without a `price_cap`"
            )
        elif bound - gain > study.equilibrium.tolerance * (abs(float(own["profit"])) + gain) > 0:
            yield (
                f"as a leader, {firm!r} could gain between {_figure(gain)} and {_figure(bound)} "
                "EUR; `foresight_gain` is the best that the search found"
            )
