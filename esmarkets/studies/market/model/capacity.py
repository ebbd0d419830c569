"""Capacity that is built or retired, and the market in which it is sold."""

from esmarkets.studies.market.model.books import Arrays, Clearing, Parts, Trade, of_most_capacity
from esmarkets.studies.market.schema import Market
from esmarkets.system import View

HOURS_A_YEAR = 8760


def arrays(study: Market, view: View) -> Arrays:
    units, market = view.units, study.capacity_market
    max_retired = units["capacity"].where(units["fixed_cost"] > 0, 0.0)
    return {
        **{key: units[key] for key in ("capacity", "investment_cost", "fixed_cost", "max_new")},
        "years": view.weight.sum() / HOURS_A_YEAR,
        "resized": (units["max_new"] > 0) | (max_retired > 0),
        "max_retired": max_retired,
        "capacity_credit": units["capacity_credit"],
        "capacity_requirement": market.requirement if market else 0.0,
        "max_credited": of_most_capacity(view, units["capacity_credit"] * bool(market)),
    }


def add(m: Parts) -> None:
    system, years = m.system, float(m.system["years"])
    if (new := m.decide(m.firms, "new")) is not None:
        m.capacity = new + m.capacity
        m.firms.costs.append(years * (system["investment_cost"] + system["fixed_cost"]) * new)
    if (retired := m.decide(m.firms, "retired")) is not None:
        m.capacity = -retired + m.capacity
        m.firms.costs.append(-years * system["fixed_cost"] * retired)
    if (credited := m.decide(m.firms, "credited")) is not None:
        m.markets["capacity_price"] = Clearing(float(system["capacity_requirement"]), years)
        m.firms.trades.append(Trade("capacity_price", 1 * credited))
        m.limit_by_capacity("credited", credited, system["capacity_credit"])
