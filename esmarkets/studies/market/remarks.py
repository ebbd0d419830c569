"""What a reader should know of a result: beliefs that are plainly off, and prices over the cap."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Certificate
from esmarkets.errors import WarningText, some
from esmarkets.market import Books
from esmarkets.market.accounts import price_at
from esmarkets.market.ties import UNSETTLED_TIES
from esmarkets.market.zones import spare_room, zone_numbers
from esmarkets.studies.market.schema import Market

_PLAIN = 1e-4  # a relative difference that is no rounding
_REMEDY = "`conduct: leader` foresees that, and `check_conduct: true` shows what it is worth"


def remarks_on(
    study: Market, data: xr.Dataset, competitive: xr.Dataset, books: Books, certificate: Certificate
) -> Iterator[str]:
    """Notes and warnings on an outcome. Both datasets hold results and accounts."""
    firms, consumers = books.firms, books.consumers
    if "higher_price_fits" in data and data["higher_price_fits"].any():
        yield (
            f"several prices fit the Cournot belief in {_share(data['higher_price_fits'], books)}"
            ", as a higher one would drive a buyer out; the lowest is reported"
        )
    for firm in firms.names[firms.cournot.values]:
        earns, could = (float(d["profit"].sel(firm=firm)) for d in (data, competitive))
        if could - earns > _PLAIN * abs(data["revenue"]).sum():
            yield WarningText(
                f"the Cournot firm {firm!r} earns {_figure(earns)} EUR, less than the "
                f"{_figure(could)} that it would if all took prices: others replace what it "
                f"withholds. {_REMEDY}"
            )
    if firms.cournot.any() and books.nodes.size > 1:
        yield from _congestion(data, books)
    if study.price_cap:
        yield from _over_the_cap(study.price_cap, data, books)
    if consumers.curved.any():
        beyond = consumers.curved & (price_at(data, consumers.node) > consumers.value)
        if beyond.any():
            hours = _share(beyond.any("consumer"), books)
            yield f"curved demand pays more than its `value` in {hours}, at a negative surplus"
    if "foresight_gain" in data:
        yield from _foresight(study, data)
    strategic = firms.names[firms.is_strategic.values]
    if (held := books.has_strike & books.units.owner.isin(strategic.to_numpy())).any():
        units = some(books.units.names(held), "generator")
        yield f"units with a `strike` withhold nothing, even to help their firm's others: {units}"
    if firms.leads.any() and len(strategic) > 1:
        yield "where several schedules earn a leader the same, its search picks one of them"
    if "lost_opportunity_cost" in data:
        yield (
            "another schedule within `commitment_gap` would do as well, and prices and side "
            "payments can differ much between them. Side payments are reported, and not paid"
        )
    if UNSETTLED_TIES in certificate.notes:
        yield WarningText(
            "the rule for ties could not be applied, so figures that rest on a tie may change "
            "with the order of rows; give tied units slightly different costs"
        )


def _share(flags: xr.DataArray, books: Books) -> str:
    """To one digit, so that like cases share a remark."""
    percent = 100 * float(books.time.total(1.0 * flags) / books.time.weight.sum())
    return "every hour" if flags.all() else f"about {float(f'{percent:.1g}'):g} % of the hours"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _has_room(data: xr.Dataset, books: Books) -> np.ndarray:
    """By step, and by line and then link: whether it is clear of its limits."""
    flows = {name: data[name].values for name in ("flow", "sent", "sent_back")}
    return spare_room(books, flows, slice(None)) > TOLERANCE * books.consumers.peak


def _congestion(data: xr.Dataset, books: Books) -> Iterator[str]:
    firms, units, consumers = books.firms, books.units, books.consumers
    zone = data["price"].copy(data=zone_numbers(books, _has_room(data, books)))
    zones = xr.Dataset({"price": zone})
    small = TOLERANCE * float(consumers.load.max())
    buying = (consumers.response_slope > 0) & (data["bought"] > small)
    for firm in firms.names[firms.cournot.values]:
        selling = books.by_node(data["output"] * (units.owner == firm), units.node) > small
        counted = buying & firms.reaches.sel(firm=firm, drop=True)
        parted = xr.zeros_like(books.time.weight, dtype=bool)
        for values, least in ((data, _PLAIN * abs(data["price"]).max("node")), (zones, 0)):
            here = values["price"].where(selling)
            there = price_at(values, consumers.node).where(counted)
            spread = np.maximum(
                here.max("node") - there.min("consumer"), there.max("consumer") - here.min("node")
            )
            parted = parted | (spread > least)
        if parted.any():
            yield WarningText(
                f"congestion separates the Cournot firm {firm!r} from demand that it counts on, in "
                f"{_share(parted, books)}. {_REMEDY}"
            )


def _over_the_cap(cap: float, data: xr.Dataset, books: Books) -> Iterator[str]:
    price = data["price"]
    if not (over := price > cap * (1 + _PLAIN)).any():
        return
    worst: Any = price.argmax(...)
    place = ", ".join(
        f"{dim} {price[dim][worst[dim]].item()}" for dim in ("node", *books.time.dims)
    )
    step = tuple(int(worst[dim]) for dim in books.time.dims)
    is_full = ~_has_room(data, books)[step][: books.lines.start.size]
    if is_full.any():
        full = some(books.lines.start.indexes["line"][is_full], "line", most=3)
        cause = f"its flows would load the full {full}, so more than one MW must be cut elsewhere"
    else:
        cause = "losses, ramps or reserve make it cost more than one MW that is cut elsewhere"
    yield (
        f"prices exceed the cap in {_share(over.any('node'), books)}, up to "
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
