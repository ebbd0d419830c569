"""Market power under a price cap: withholding cannot raise a price that is at the cap.

A firm's demand curve has a kink there, so only a share of its price impact acts: all of it
below the cap, none while load goes unserved, and in between just enough to reach the cap.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.equilibrium.result import Equilibrium

MAX_SOLVES = 60
_CLOSE = TOLERANCE / 100


def under_the_cap(
    solve: Callable[[xr.Dataset, Equilibrium | None], Equilibrium], system: xr.Dataset
) -> tuple[Equilibrium, Check]:
    """Search for each firm's and hour's share, all at once."""
    impact = system["price_impact"]
    search, found = Brackets(impact.shape), None
    for _ in range(MAX_SOLVES):
        found = solve(system.assign(price_impact=impact * search.share), found)
        excess = _excess(found, system).where(impact > 0, 0.0).transpose(*impact.dims).values
        error = np.where(excess > 0, search.share, 1 - search.share).clip(max=np.abs(excess))
        if error.max() <= _CLOSE:
            break
        search.narrow(excess, error > _CLOSE)
    assert found
    return found, Check("withholding at the price cap", error.max(), kind="gap")


def _excess(found: Equilibrium, system: xr.Dataset) -> xr.DataArray:
    """At each firm's nodes: the share of load unserved, less the price's share below the cap."""
    price, cut = (found[name].assign_coords(hour=system["hour"]) for name in ("energy", "unserved"))
    load, excess = system["load"].sum("consumer"), []
    load = load.clip(min=1e-3 * float(load.max()) or 1.0)
    for firm in system.indexes["firm"]:
        nodes = np.unique(system["unit_node"].values[system["owner"].values == firm])
        unserved = cut.isel(consumer=system["consumer_node"].isin(nodes).values).sum("consumer")
        room = (1 - price.sel(node=nodes).max("node") / system["price_cap"]).clip(0, 1)
        excess.append(unserved / load - room)
    return xr.concat(excess, system.indexes["firm"])


class Brackets:
    """Roots in [0, 1] of many rising functions, by secants that fall back on bisection."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.share = np.ones(shape)
        self._low, self._high = np.full(shape, np.nan), np.full(shape, np.nan)
        self._last = np.full(shape, np.nan), np.full(shape, np.nan)

    def narrow(self, excess: np.ndarray, open_: np.ndarray) -> None:
        share, (last_share, last_excess) = self.share, self._last
        low = np.where(open_ & (excess < 0), share, self._low)
        high = np.where(open_ & (excess > 0), share, self._high)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = share - excess * (share - last_share) / (excess - last_excess)
        # Storage links the hours, so a root can move out of its bracket: reopen the far end.
        stale = high - low < 1e-3 * np.abs(excess)
        self._low = np.where(stale & (excess > 0), np.nan, low)
        self._high = np.where(stale & (excess < 0), np.nan, high)
        low, high = np.nan_to_num(self._low, nan=0.0), np.nan_to_num(self._high, nan=1.0)
        middle = np.select([np.isnan(self._low), np.isnan(self._high)], [0, 1], (low + high) / 2)
        step = np.where((secant > low) & (secant < high), secant, middle)
        self._last, self.share = (share, excess), np.where(open_, step, share)
