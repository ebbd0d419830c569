"""Unit commitment in the `market` study: what it cannot go with, and its results."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from esmarkets.certificate import TOLERANCE
from esmarkets.errors import WarningText, some
from esmarkets.market import Books
from esmarkets.market.accounts import make_whole
from esmarkets.market.integer.lost_opportunity import RESULTS
from esmarkets.market.parts.commitment.fleet import unsupported
from esmarkets.market.settings import CommitmentKind
from esmarkets.system import System
from esmarkets.system.parts import Generator

UNITS = {"starts": "count", "hours_on": "h", "committed": "units", "make_whole": "EUR"}
UNITS |= dict.fromkeys(RESULTS.values(), "EUR")
_RELAXED = "use `commitment: relaxed`"


def obstacles(system: System, kind: CommitmentKind, foresees: bool) -> Iterator[str]:
    """What cannot go with this kind of commitment. `foresees` is true if there is a leader."""
    yield from unsupported(system)
    strategic = [firm.name for firm in system.all_firms if firm.conduct != "price_taker"]
    if kind == "integer" and strategic:
        yield (
            f"`integer` needs firms that take prices, but {some(map(repr, strategic))} would not; "
            f"{_RELAXED}, which takes Cournot and conjectured firms"
        )
    elif foresees:
        yield "cannot go with a `leader` or `check_conduct`; use `cournot` or `conjectured`"
    if kind != "integer":
        return
    if struck := [unit.name for unit in system.generators if unit.strike is not None]:
        yield f"`integer` cannot go with the `strike` of {some(struck)}; {_RELAXED}"
    if curved := [c.name for c in system.all_consumers if c.curve != "linear"]:
        yield f"`integer` needs straight demand; give {some(curved)} `curve: linear`, or {_RELAXED}"


def doubts(system: System) -> Iterator[str]:
    """Remarks on a system whose units are to be committed."""
    units = [u for u in system.all_units if isinstance(u, Generator) and u.is_switched]
    if not units:
        yield WarningText(
            "`commitment` has no effect, as no generator has a `min_load`, a `no_load_cost` or a "
            "`start_cost`; give them those, or remove it"
        )
    if sloped := [unit.name for unit in units if unit.count > 1 and unit.cost_slope]:
        yield WarningText(
            f"the `cost_slope` of {some(sloped)} is shared over all of `count`, also while some "
            "units are off, which understates their cost; give each unit a row of its own"
        )
    if stuck := [unit.name for unit in units if _is_derated_below_its_minimum(system, unit)]:
        yield WarningText(
            f"in some steps, the `profile` of {some(stuck)} leaves less than `min_load`, so they "
            "cannot run then. If it stands for whole units that are out, give each a row of its own"
        )


def _is_derated_below_its_minimum(system: System, unit: Generator) -> bool:
    if not (unit.profile and unit.min_load):
        return False
    available = unit.capacity * system.calendar.values(unit.profile)
    return bool(((available > 0) & (available < unit.min_load * (1 - TOLERANCE))).any())


def with_commitment(data: xr.Dataset, books: Books) -> xr.Dataset:
    """With each unit's totals. Hours and starts count each of a row's like units."""
    if "on" not in books or not books.is_committed.any():
        return data
    time = books.time
    data = data.assign(
        starts=time.total(data["started"] / time.length),
        hours_on=time.total(data["on"]),
        committed=books.decisions["start"].size.max(time.dims).reindex_like(data, fill_value=0.0),
    )
    return (
        data.assign(make_whole=make_whole(books, data)) if books.commitment == "integer" else data
    )


def totals(data: xr.Dataset) -> dict[str, Any]:
    """The summary's figures."""
    figures: dict[str, Any] = {
        name: data[name].sum() for name in ("starts", "hours_on", "make_whole") if name in data
    }
    if lost := [data[name].sum() for name in RESULTS.values() if name in data]:
        figures["lost_opportunity_cost"] = sum(lost)
    return figures
