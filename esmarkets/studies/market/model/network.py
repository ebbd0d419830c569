"""A price taker that moves power from cheap nodes to dear ones, as far as lines and links allow."""

import numpy as np
import xarray as xr

from esmarkets.power.network_flow import add_dc_flow
from esmarkets.studies.market.model.books import Arrays, Parts, Trade
from esmarkets.studies.market.schema import Market
from esmarkets.system import View
from esmarkets.system.view import Rows


def arrays(study: Market, view: View) -> Arrays:
    grid, links, lines = view.grid, view.links, study.all_network.lines
    names = np.array(grid.nodes, dtype=str)
    columns = {"line_start": names[grid.start], "line_end": names[grid.end]}
    limits = {"min_flow": grid.least, "max_flow": grid.capacity, "line_capacity": grid.capacity}
    by_line = {key: xr.DataArray(v, [grid.lines]) for key, v in (columns | limits).items()}
    if any(line.profile for line in lines):
        share = Rows(lines, "line", study.calendar, list(grid.lines)).profiles("profile")
        share = share.where(np.isfinite(by_line["max_flow"]), 1.0)  # its limit may be lifted
        by_line |= {key: share * by_line[key] for key in ("min_flow", "max_flow")}
    return by_line | {
        **{f"link_{key}": links[key] for key in ("start", "end", "efficiency", "cost")},
        "link_capacity": links["capacity"].max(view.weight.dims),
        "min_sent": np.minimum(links["capacity"], links["min_flow"]),
        "max_sent": links["capacity"],
        "max_sent_back": links["back"],
    }


def add(m: Parts) -> None:
    system, books = m.system, m.network
    lines = add_dc_flow(m.game.model, m.study.all_network.grid(), m.time)
    if lines.variables:
        books.variables += lines.variables
        books.limits |= lines.constraints
        books.trades.append(Trade("energy", lines.imports))
    ends = system["link_start"], system["link_end"]
    for name, (sender, receiver) in {"sent": ends, "sent_back": ends[::-1]}.items():
        if (sent := m.decide(books, name)) is not None:
            books.trades.append(Trade("energy", -1 * sent, sender))
            books.trades.append(Trade("energy", system["link_efficiency"] * sent, receiver))
            books.costs.append(m.weight * sent * m.hourly("link_cost"))
