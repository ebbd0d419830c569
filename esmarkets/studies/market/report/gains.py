"""Who gains and who loses against the base case: each firm, consumer and store."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.cluster.hierarchy import DisjointSet

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.reporting.measures import money_unit
from esmarkets.reporting.words import amount, differs, joined
from esmarkets.studies.base import Case, Cases, Wording
from esmarkets.studies.market.report.totals import unit_profit

FIRM, STORE, CONSUMER, OTHER = "Firm", "Store", "Consumer", "Other"
KINDS = (FIRM, STORE, CONSUMER, OTHER)
WELFARE = (OTHER, "Welfare")
_MOST_SHOWN, _MOST_NAMED = 8, 3
_NOISE = 1e-7  # share of what consumers pay


def surpluses(case: Case) -> dict[tuple[str, str], float]:
    """EUR by kind and party. A store's profit is also part of its owner's."""
    data, summary = case.data, case.summary
    plain = data.variables
    state = summary["carbon_revenue"] - summary["carbon_damage"] + summary.get("tax_revenue", 0.0)
    others = {"Network": summary["congestion_rent"], "Taxes less carbon damage": state}
    by_kind = {
        FIRM: zip(data.indexes["firm"], plain["profit"].values, strict=True),
        STORE: unit_profit(data)[_is_store(data)].items(),
        CONSUMER: zip(data.indexes["consumer"], plain["consumer_surplus"].values, strict=True),
        OTHER: (others | {WELFARE[1]: summary["welfare"]}).items(),
    }
    return {(kind, party): eur for kind, parties in by_kind.items() for party, eur in parties}


def _is_store(data: xr.Dataset) -> np.ndarray:
    """Those that are used. A store that stays idle earns nothing."""
    time = tuple(range(data["weight"].ndim))
    return np.asarray(data["charge"].values.any(axis=time) | data["level"].values.any(axis=time))


def against(base: Case, case: Case) -> pd.DataFrame:
    """A party that one of the cases lacks has nothing there."""
    before, after = surpluses(base), surpluses(case)
    noise = _NOISE * abs(base.summary["consumer_payment"])
    is_comparable, rows = has_the_same_demand(base, case), {}
    for party in sorted(before | after, key=lambda party: KINDS.index(party[0])):
        was, now = before.get(party, 0.0), after.get(party, 0.0)
        gain = now - was if abs(now - was) > noise else 0.0
        is_of_demand = party[0] == CONSUMER or party == WELFARE
        rows[party] = was, now, gain if is_comparable or not is_of_demand else np.nan
    index = pd.MultiIndex.from_tuples(rows, names=["Kind", "Party"])
    return pd.DataFrame(rows.values(), index, ["Base", "Value", "Gain"])


def has_the_same_demand(base: Case, case: Case) -> bool:
    """Otherwise surplus changes by the value of the demand itself, which is nobody's gain."""
    curve = ("name", "value", "elasticity", "slope", "reference_price", "curve")
    before, after = (
        (v["demand"] * v["weight"]).values for v in (base.data.variables, case.data.variables)
    )
    if before.shape != after.shape or not np.allclose(before, after):
        return False
    curves = [
        [[row.get(key) for key in curve] for row in _rows(each.parameters.get("consumers"))]
        for each in (base, case)
    ]
    return curves[0] == curves[1]


def _rows(table: object) -> list[dict[str, object]]:
    return [row for row in table if isinstance(row, dict)] if isinstance(table, list) else []


def gains(cases: Cases) -> Iterator[Exhibit]:
    base = cases.main()
    if not (others := [case for case in cases if case is not base]):
        return
    frames = {case.name: against(base, case) for case in others}
    whole = pd.concat(frames, names=["Case"]).add_suffix(" (EUR)")
    wide = pd.DataFrame([frame["Gain"] for frame in frames.values()], [c.title for c in others])
    sizes = wide.abs().max().drop(WELFARE)
    kept = sizes.index[sizes.index.isin(sizes[sizes > 0].nlargest(_MOST_SHOWN).index)]
    kept = sorted(kept, key=lambda party: KINDS.index(party[0]))
    wide = wide[[*kept, WELFARE]]
    factor, unit = money_unit(wide.abs().max(axis=None))
    headings = [party if kind == OTHER else f"{party} ({kind.lower()})" for kind, party in wide]
    caption = f"Who gains (+) and who loses (−) against the case {base.title}"
    caption += f", in {unit}." if factor == 1 else f". Shown in {unit}."
    caption += " The largest are shown." if len(kept) < (sizes > 0).sum() else ""
    caption += " A store is also counted in its firm." if any(k == STORE for k, _ in kept) else ""
    if wide[WELFARE].isna().any():
        caption += " Where demand itself differs, surplus and welfare are not compared."
    shown = (wide / factor).set_axis(headings, axis=1).rename_axis("Case")
    yield Table("gains", caption, whole, shown, opens=True, is_signed=True)


def _about(case: Case) -> str:
    summary = case.summary
    price, competitive = summary["mean_price"], summary["competitive_price"]
    hours = float(case.data["weight"].sum())
    words = (
        f"the mean price is {amount(price, 'EUR/MWh')}, and consumers pay "
        f"{amount(summary['consumer_payment'], 'EUR')} over {hours:,.6g} hour{'s' * (hours != 1)}."
    )
    if differs(price, competitive):
        loss = summary["welfare_loss"]
        words += (
            f" Without market power, the price would be {amount(competitive, 'EUR/MWh')}, and "
            f"welfare {amount(abs(loss), 'EUR')} {'higher' if loss > 0 else 'lower'}."
        )
    if differs(0.0, summary["unserved_mwh"]):
        words += f" {amount(summary['unserved_mwh'], 'MWh')} of demand go unserved."
    return words


def _who_gains(base: Case, case: Case) -> str:
    gain = against(base, case)["Gain"]
    firms = [(group, gain[FIRM][group].sum()) for group in _trading(base, case)]
    largest = sorted((each for each in firms if each[1]), key=lambda each: -abs(each[1]))
    moves = [
        _moves(joined(group) + " together" * bool(group[1:]), eur, is_plural=bool(group[1:]))
        for group, eur in largest[:_MOST_NAMED]
    ]
    of_firms = f" Among the firms, {'; '.join(moves)}." if moves else ""
    if np.isnan(welfare := gain[WELFARE]):
        more = case.summary["consumer_payment"] - base.summary["consumer_payment"]
        paid = f"{amount(abs(more), 'EUR')} {'more' if more > 0 else 'less'}"
        return f"Consumers, whose demand differs, pay {paid}.{of_firms}"
    change = f"{'rises' if welfare > 0 else 'falls'} by {amount(abs(welfare), 'EUR')}"
    change = change if welfare else "does not change"
    change += ", before the cost of the added plant" * _adds_plant(base, case)
    consumers = _moves("Consumers", gain[CONSUMER].sum(), is_plural=True)
    return f"{consumers}.{of_firms} Welfare {change}."


def _moves(party: str, eur: float, is_plural: bool) -> str:
    if not eur:
        return f"{party} neither gain nor lose"
    verb = ("gain" if eur > 0 else "lose") + "s" * (not is_plural)
    return f"{party} {verb} {amount(abs(eur), 'EUR')}"


def _trading(base: Case, case: Case) -> list[list[str]]:
    """The firms, with those that pass units to each other in one group.

    No price for those units is known, so only the group's gain has a meaning.
    """
    before, after = (each.data["owner"].to_series() for each in (base, case))
    firms = [*dict.fromkeys([*base.data.indexes["firm"], *case.data.indexes["firm"]])]
    groups = DisjointSet(firms)
    for unit in before.index.intersection(after.index):
        groups.merge(before[unit], after[unit])
    return [sorted(group, key=firms.index) for group in groups.subsets()]


def _adds_plant(base: Case, case: Case) -> bool:
    before, after = (each.data["capacity"].to_series() for each in (base, case))
    return bool(after.sum() > before.sum() * (1 + 1e-9))


WORDING = Wording(_about, _who_gains)
