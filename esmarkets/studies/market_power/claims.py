"""The paper's findings, tested at each case's start with the least gain from deviating."""

from functools import partial
from itertools import pairwise

import numpy as np

from esmarkets.studies.base import Case, Cases, Claims, NotRun, Tested
from esmarkets.studies.market_power.report.measures import (
    CONGESTED,
    LABELS,
    UNCONGESTED,
    before_and_after,
    by_alpha,
    hourly_demand,
    price_differential,
    price_increment,
    profit_increment,
    regions,
    reported,
)

claim = Claims()
NORTH, SOUTH = "Scotland", "England"
_SAME = 0.01  # relative, like the equilibrium's own tolerance
_PRICE_GAP = 0.1  # GBP/MWh; smaller differentials come from offers that avoid a tie


def _size(case: Case, index: str, region: str | None = None) -> float:
    if region is not None and region not in regions(case):
        raise NotRun
    return abs(reported(case, index, region))


def _peak_against_off_peak(cases: Cases, group: str, profit: bool) -> Tested:
    """The peak is the hours with more than the mean demand, before shifting."""
    before, after = before_and_after(cases, group)
    measure = profit_increment if profit else price_increment
    peak, change = (
        hourly_demand(before) > hourly_demand(before).mean(),
        measure(after) - measure(before),
    )
    high, low = (change[hours].sum() / (1e3 if profit else 1) for hours in (peak, ~peak))
    unit = "thousand GBP" if profit else "GBP/MWh"
    return f"summed change {high:+.1f} at the peak, {low:+.1f} off it, {unit}", -high > low > 0


for _group, _source, _profit in (
    ("two_periods", "Figure 1", False),
    ("flexibility", "Figure 4", False),
    ("flexibility", "Figure 6", True),
):
    claim(
        f"Shifting lowers the {'profit' if _profit else 'price'} increment at the peak by more "
        f"than it raises it off peak{', in two periods' if _group == 'two_periods' else ''}",
        _source,
        "the fall dominates",
    )(partial(_peak_against_off_peak, group=_group, profit=_profit))


@claim("Shifting flattens demand and keeps the day's energy (within 1 %)", "Figure 3", "flatter")
def flattening(cases: Cases) -> Tested:
    before, after = map(hourly_demand, before_and_after(cases, "flexibility"))
    ranges, energy = (
        [np.ptp(demand) / 1e3 for demand in (before, after)],
        after.sum() / before.sum(),
    )
    ours = f"range from {ranges[0]:.1f} to {ranges[1]:.1f} GW; energy {100 * (energy - 1):+.2f} %"
    return ours, bool(ranges[1] < ranges[0] and abs(energy - 1) <= _SAME)


def _lower_with_flexibility(cases: Cases, index: str) -> Tested:
    before, after = (_size(case, index) for case in before_and_after(cases, "flexibility"))
    return f"from {before:.3g} to {after:.3g} %", after < before


for _index, _label in LABELS.items():
    claim(
        f"{_label} is nearer to zero with the most flexibility than with none",
        "Figure 5" if _index in ("aveli", "gpdi") else "Figure 7",
        "reduced",
    )(partial(_lower_with_flexibility, index=_index))


@claim("Every step of flexibility reduces all four indexes", "Figures 5 and 7", "at every step")
def monotone(cases: Cases) -> Tested:
    steps = list(pairwise(by_alpha(cases.sweep("flexibility")).values()))
    if not steps:
        raise NotRun
    falls = {i: sum(_size(b, i) < _size(a, i) for a, b in steps) for i in LABELS}
    ours = ", ".join(f"{LABELS[index]} {count}" for index, count in falls.items())
    return f"falls in {len(steps)} steps: {ours}", min(falls.values()) == len(steps)


def _regional_change(cases: Cases, old: str, new: str, rises_in: str) -> Tested:
    words, holds = [], True
    for region in (NORTH, SOUTH):
        for index in ("gpdi", "dudi"):
            before, after = (_size(cases[name], index, region) for name in (old, new))
            words.append(f"{region} {LABELS[index]} {before:.1f} to {after:.1f}")
            holds &= after > before if region == rises_in else after < before
    return ", ".join(words) + " (absolute %)", holds


for _cause, _old, _new, _up, _down in (
    ("Congestion", "U", "C", SOUTH, NORTH),
    ("With congestion, shifting in Scotland", "C", "C-DS-SC", SOUTH, NORTH),
    ("With congestion, shifting in England", "C", "C-DS-EN", NORTH, SOUTH),
):
    claim(
        f"{_cause} raises GPDI and |DUDI| in {_up}, and lowers them in {_down}",
        "Figures 8 and 9",
        "all four",
    )(partial(_regional_change, old=_old, new=_new, rises_in=_up))


def _mii_falls(cases: Cases, names: list[str]) -> Tested:
    sizes = [_size(cases[name], "mii") for name in names]
    ours = ", ".join(f"{name} {size:.3f}" for name, size in zip(names, sizes, strict=True))
    return f"|MII| in %: {ours}", all(a > b for a, b in pairwise(sizes))


claim("Congestion makes the market less efficient", "Figure 10", "C above U")(
    partial(_mii_falls, names=["C", "U"])
)


@claim("With congestion, shifting anywhere improves efficiency", "Figure 10", "all below C")
def any_location_helps(cases: Cases) -> Tested:
    without, *others = (_size(cases[name], "mii") for name in CONGESTED)
    return _mii_falls(cases, CONGESTED)[0], max(others) < without


claim("It helps most in England and least in Scotland", "Figure 10", "SC above SC&EN above EN")(
    partial(_mii_falls, names=["C-DS-SC", "C-DS-SC&EN", "C-DS-EN"])
)


@claim("Without congestion, the location of shifting does not matter", "Figures 8 to 10", "equal")
def location_is_irrelevant(cases: Cases) -> Tested:
    sizes = np.array([[_size(cases[name], i) for name in UNCONGESTED[1:]] for i in LABELS])
    spans = zip(LABELS.values(), sizes.min(axis=1), sizes.max(axis=1), strict=True)
    ours = ", ".join(f"{label} {low:.3g} to {high:.3g}" for label, low, high in spans)
    return f"{ours} (absolute %)", bool((np.ptp(sizes, axis=1) <= _SAME * sizes.max(axis=1)).all())


def _congestion(cases: Cases, worse: str, better: str) -> Tested:
    gaps = [price_differential(cases[name]) for name in (worse, better)]
    hours, means = [int((gap > _PRICE_GAP).sum()) for gap in gaps], [gap.mean() for gap in gaps]
    each = zip((worse, better), hours, means, strict=True)
    ours = "; ".join(f"{name}: {count} h, mean {mean:.1f} GBP/MWh" for name, count, mean in each)
    return ours, bool(hours[0] > hours[1] and means[0] > means[1])


claim("Shifting in Scotland aggravates congestion", "Figure 11", "more hours, wider differential")(
    partial(_congestion, worse="C-DS-SC", better="C")
)
claim("Shifting in England relieves congestion", "Figure 11", "fewer hours, narrower differential")(
    partial(_congestion, worse="C", better="C-DS-EN")
)


def _equilibrium_found(cases: Cases, congested: bool) -> Tested:
    found = cases.where(
        lambda case: "max_gain" in case.summary and (case.name in CONGESTED) == congested
    )
    certified = sum(case.certificate.certified for case in found)
    gain = 100 * max(case.summary["max_gain"] for case in found)
    return f"{certified} of {len(found)} certified; gains up to {gain:.1f} %", certified == len(
        found
    )


for _congested in (False, True):
    claim(
        f"Diagonalization reaches an equilibrium {'with' if _congested else 'without'} congestion",
        "Section V-A",
        "in every case",
    )(partial(_equilibrium_found, congested=_congested))


@claim("Congestion takes more iterations", "Table IV", "30 to 36, against 14 to 22")
def more_iterations(cases: Cases) -> Tested:
    groups = [[cases[name].data for name in names] for names in (CONGESTED, UNCONGESTED)]
    if any("sweeps" not in data for group in groups for data in group):
        raise NotRun
    with_, without = (np.mean([data["sweeps"].mean() for data in group]) for group in groups)
    return f"mean of {with_:.1f} sweeps, against {without:.1f}", bool(with_ > without)
