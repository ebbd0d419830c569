"""Cournot firms count on the buyers who are in the market at the price that results.

With fewer buyers demand is steeper, so the price is higher and yet more of them leave. Starting
from all buyers therefore ends at the lowest price that fits, and from the last, at the highest.
"""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution
from esmarkets.studies.market.model import RELIEF
from esmarkets.studies.market.model.players import beliefs
from esmarkets.studies.market.price_cap import under_the_cap

Solve = Callable[[xr.Dataset, Equilibrium | None], Equilibrium]
_MOST_SOLVES, _SAME_PRICE = 20, 1e-4


def along_demand(solve: Solve, system: xr.Dataset) -> Equilibrium:
    if not _has_cournot(system):
        return _believing(solve, system, None)
    result, wrong = _settled(solve, system, _elastic(system))
    _require_a_slope(result, system)
    name = "share of steps in which Cournot firms count on the wrong buyers"
    check = Check(name, float(wrong.mean()), 0.0, "gap")
    return replace(result, certificate=result.certificate.including(check))


def higher_prices(solve: Solve, system: xr.Dataset, lowest: Equilibrium) -> xr.DataArray:
    """The steps in which a higher price, with fewer buyers, fits the belief too."""
    fits = xr.zeros_like(system["weight"], dtype=bool)
    if _has_cournot(system) and (_counted(lowest, system) != (last := _last(system))).any():
        try:
            highest, wrong = _settled(solve, system, last)
        except NoSolution:  # so none fits
            return fits.drop_vars("hour")
        low, high = (_of(result, "energy", system) for result in (lowest, highest))
        fewer = (_counted(lowest, system) & ~_counted(highest, system)).any("consumer")
        fits = fewer & ~wrong & (high - low > _SAME_PRICE * abs(high)).any("node")
    return fits.drop_vars("hour")


def _has_cournot(system: xr.Dataset) -> bool:
    return bool((system["cournot"] & (system["price_impact"] > 0)).any())


def _believing(solve: Solve, system: xr.Dataset, near: Equilibrium | None) -> Equilibrium:
    if not (system["price_cap"] and system["price_impact"].any()):
        return solve(system, near)
    result, check = under_the_cap(solve, system)
    return replace(result, certificate=result.certificate.including(check))


def _settled(
    solve: Solve, system: xr.Dataset, counted: xr.DataArray
) -> tuple[Equilibrium, xr.DataArray]:
    """The equilibrium, and the steps in which its buyers are not those that firms counted on."""
    result, seen = None, set()
    for _ in range(_MOST_SOLVES):
        seen.add(counted.values.tobytes())
        result = _believing(solve, system.assign(beliefs(system, counted)), result)
        before, counted = counted, _counted(result, system)
        if counted.values.tobytes() in seen:
            break
    assert result
    return result, (before != counted).any("consumer")


def _of(result: Equilibrium, name: str, system: xr.Dataset) -> xr.DataArray:
    return result[name].assign_coords(hour=system["hour"])


def _elastic(system: xr.Dataset) -> xr.DataArray:
    """Of the consumers that a Cournot firm reaches."""
    return (system["response_slope"] > 0) & (system["reaches"] & system["cournot"]).any("firm")


def _wanted(result: Equilibrium, system: xr.Dataset) -> xr.DataArray:
    """Whether each consumer wants anything at its price, served or not."""
    used = [name for name in RELIEF if name in result and name != "unserved"]
    left = system["load"] - sum(RELIEF[name] * _of(result, name, system) for name in used)
    size = system["load"].where(system["load"] > 0, system["load"].max())
    return (left > TOLERANCE * size) | system["curved"]


def _on_its_island(flags: xr.DataArray, system: xr.Dataset) -> xr.DataArray:
    """For each consumer, whether any beside it has the flag."""
    return ((flags & system["reaches"]).any("consumer") & system["reaches"]).any("firm")


def _last(system: xr.Dataset) -> xr.DataArray:
    """The buyers who are the last to leave their island's market."""
    elastic = _elastic(system)
    most = (system["reference_price"] + system["response_slope"] * system["load"]).where(elastic, 0)
    top = ((most * system["reaches"]).max("consumer") * system["reaches"]).max("firm")
    stays = elastic & system["curved"]
    last = stays | elastic & (most >= top * (1 - TOLERANCE)) & ~_on_its_island(stays, system)
    return last.transpose(*elastic.dims)


def _counted(result: Equilibrium, system: xr.Dataset) -> xr.DataArray:
    """Where nobody buys, a firm that sold more would meet those who left last."""
    buying = _elastic(system) & _wanted(result, system)
    if (buying == _elastic(system)).all():
        return buying
    return buying | _last(system) & ~_on_its_island(buying, system)


def _require_a_slope(result: Equilibrium, system: xr.Dataset) -> None:
    """Facing only fixed demand, a Cournot firm would raise any price that is below the cap."""
    wanted, elastic = _wanted(result, system), system["response_slope"] > 0
    sloped, fixed = (
        (wanted & kind & system["reaches"]).any("consumer") for kind in (elastic, ~elastic)
    )
    price, cap = _of(result, "energy", system).max("node"), float(system["price_cap"])
    upright = system["cournot"] & fixed & ~sloped & (price < cap * (1 - TOLERANCE) if cap else True)
    for firm in system.indexes["firm"][upright.any(system["weight"].dims).values]:
        exposed = abs(_of(result, f"sales of {firm}", system)) > TOLERANCE * system["load"].max()
        if (where := upright.sel(firm=firm) & exposed).any():
            hour = where["hour"][where.any(set(where.dims) - {"hour"})][0].item()
            raise NoSolution(
                f"in hour {hour:g} every elastic consumer is priced out, so the Cournot firm "
                f"{firm!r} faces fixed demand; make it a `leader` under a `price_cap`, or give "
                "that demand an `elasticity`"
            )
