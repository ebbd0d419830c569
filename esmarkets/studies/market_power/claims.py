"""The paper's findings, judged over the certified equilibria of every variant of the inputs."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import combinations, pairwise

import numpy as np

from esmarkets.errors import some
from esmarkets.reporting.verdicts import Judged, Verdict, by_effect, over_range
from esmarkets.studies.base import Case, Cases, Claims, NotRun
from esmarkets.studies.market_power.report import measures
from esmarkets.studies.market_power.report.measures import CONGESTED, LABELS, UNCONGESTED
from esmarkets.studies.market_power.report.variants import Variants, located, swept

claim = Claims()
NORTH, SOUTH = "Scotland", "England"
PAIRS = "an order must hold in 9 of 10 pairs of certified starts, with 2 or more for each case"
_MOST_PAIRS, _ROUNDING = 0.9, 1e-6
_SAME_ENERGY, _SAME_INDEX = 0.01, 0.1
_PRICE_GAP = 0.1  # GBP/MWh; smaller differentials come from offers that avoid a tie
# From one variant's cases: our figures in words, and what the paper says is above what.
Found = tuple[str, Sequence[tuple[np.ndarray, np.ndarray]]]
Orders = Callable[[list[Case]], Found]


def _judged(variants: Variants, orders: Orders) -> Judged:
    """The figures are the first variant's. The count goes by medians, whatever the noise."""
    found = {name: orders(own) for name, own in _on_the_papers_system(variants).items()}
    verdicts = {
        name: _all(_above(*pair) for pair in pairs) if _steady(variants[name]) else "inconclusive"
        for name, (_, pairs) in found.items()
    }
    agree = sum(all(np.median(a) > np.median(b) for a, b in pairs) for _, pairs in found.values())
    first = next(iter(found.values()))[0]
    return over_range(f"{first}; medians agree in {agree} of {len(found)} variants", verdicts)


def _on_the_papers_system(variants: Variants) -> Variants:
    if not all(measures.on_the_papers_system(case) for own in variants.values() for case in own):
        raise NotRun
    return variants


def _steady(cases: list[Case]) -> bool:
    """Whether each case has enough equilibria to show their spread, or markups that are given."""
    return all("max_gain" not in case.data or measures.certified(case).sum() > 1 for case in cases)


def _above(higher: np.ndarray, lower: np.ndarray) -> Verdict:
    ahead = np.subtract.outer(higher, lower)
    if (ahead > _ROUNDING).mean() >= _MOST_PAIRS:
        return "holds"
    return "differs" if (ahead < -_ROUNDING).mean() >= _MOST_PAIRS else "inconclusive"


def _all(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return "differs" if "differs" in found else "holds" if found <= {"holds"} else "inconclusive"


def _size(case: Case, index: str, region: str | None = None) -> np.ndarray:
    return np.abs(measures.equilibria(case, index, region))


def _by_alpha(text: str, source: str, paper: str, orders: Orders, **more: str) -> None:
    group, noise = more.pop("group", "flexibility"), more.pop("noise", PAIRS)
    claim(text, source, paper, noise, **more)(lambda cases: _judged(swept(cases, group), orders))


def _by_location(
    text: str, source: str, paper: str, names: list[str], orders: Orders, why: str = ""
) -> None:
    claim(text, source, paper, PAIRS, why)(lambda cases: _judged(located(cases, names), orders))


def _peak_against_off_peak(profit: bool) -> Orders:
    """The peak is the hours with more than the mean demand, before shifting."""
    measure = measures.profit_increment if profit else measures.price_increment
    scale, unit = (1e3, "thousand GBP") if profit else (1, "GBP/MWh")

    def orders(sweep: list[Case]) -> Found:
        demand = measures.hourly_demand(sweep[0]).median()
        peak, both = demand > demand.mean(), [measure(sweep[end]) / scale for end in (0, -1)]
        high, low, day = (
            [frame.loc[:, hours].sum(axis=1).to_numpy() for frame in both]
            for hours in (peak, ~peak, peak | ~peak)
        )
        fall, rise = (np.median(after) - np.median(before) for before, after in (high, low))
        ours = f"summed change {fall:+.1f} at the peak, {rise:+.1f} off it, {unit}"
        return ours, [(low[1], low[0]), (day[0], day[1])]

    return orders


_STEPS = "on a curve of steps, the increment follows the gap to the next block, not the demand"
_by_alpha(
    "Shifting lowers the price increment at the peak by more than it raises it off peak, in two "
    "periods",
    *("Figure 1", "the fall dominates", _peak_against_off_peak(profit=False)),
    group="two_periods",
    noise="none: the markups are given",
    why=_STEPS,
)
for _what, _source in (("price", "Figure 4"), ("profit", "Figure 6")):
    _by_alpha(
        f"Shifting lowers the {_what} increment at the peak by more than it raises it off peak",
        *(_source, "the fall dominates", _peak_against_off_peak(profit=_what == "profit")),
        why=_STEPS,
    )


def _flattening(sweep: list[Case]) -> Found:
    before, after = (measures.hourly_demand(sweep[end]).to_numpy() / 1e3 for end in (0, -1))
    wide, narrow = np.ptp(before, axis=1), np.ptp(after, axis=1)
    energy = np.divide.outer(after.sum(axis=1), before.sum(axis=1)).ravel() - 1
    ours = f"range from {np.median(wide):.1f} to {np.median(narrow):.1f} GW, "
    ours += f"energy {100 * np.median(energy):+.2f} %"
    return ours, [(wide, narrow), (np.array([_SAME_ENERGY]), np.abs(energy))]


_by_alpha(
    "Shifting flattens demand and keeps the day's energy (within 1 %)",
    *("Figure 3", "flatter", _flattening),
    why="bids that are served or dropped at the new prices change the energy",
)


def _lower_at_the_end(sweep: list[Case], index: str) -> Found:
    before, after = _size(sweep[0], index), _size(sweep[-1], index)
    return f"from {np.median(before):.3g} to {np.median(after):.3g} %", [(before, after)]


for _index, _label in LABELS.items():
    _by_alpha(
        f"{_label} is nearer to zero with the most flexibility than with none",
        "Figure 5" if _index in ("aveli", "gpdi") else "Figure 7",
        *("reduced", partial(_lower_at_the_end, index=_index)),
        why=_STEPS,
    )


def _every_step(sweep: list[Case]) -> Found:
    steps = {label: list(pairwise(_size(c, i) for c in sweep)) for i, label in LABELS.items()}
    falls = {label: sum(np.median(a) > np.median(b) for a, b in s) for label, s in steps.items()}
    ours = ", ".join(f"{label} {count}" for label, count in falls.items())
    return f"falls in {len(sweep) - 1} steps: {ours}", [p for own in steps.values() for p in own]


_by_alpha(
    "Every step of flexibility reduces all four indexes",
    *("Figures 5 and 7", "at every step", _every_step),
    noise=f"{PAIRS}; the other variants have one step, from no flexibility to the most",
    why=_STEPS,
)


def _regional_change(pair: list[Case], rises_in: str) -> Found:
    words, orders = [], []
    for region in (NORTH, SOUTH):
        for index in ("gpdi", "dudi"):
            old, new = (_size(case, index, region) for case in pair)
            words.append(f"{region} {LABELS[index]} {np.median(old):.1f} to {np.median(new):.1f}")
            orders.append((new, old) if region == rises_in else (old, new))
    return ", ".join(words) + " (absolute %)", orders


for _cause, _names, _up, _down in (
    ("Congestion", ["U", "C"], SOUTH, NORTH),
    ("With congestion, shifting in Scotland", ["C", "C-DS-SC"], SOUTH, NORTH),
    ("With congestion, shifting in England", ["C", "C-DS-EN"], NORTH, SOUTH),
):
    _by_location(
        f"{_cause} raises GPDI and |DUDI| in {_up}, and lowers them in {_down}",
        *("Figures 8 and 9", "all four", _names, partial(_regional_change, rises_in=_up)),
        why="Scottish producers follow the English price, so both regions' indexes move together",
    )


def _mii_falls(cases: list[Case], each_step: bool = True) -> Found:
    sizes = [_size(case, "mii") for case in cases]
    ours = ", ".join(f"{c.name} {np.median(s):.3f}" for c, s in zip(cases, sizes, strict=True))
    orders = list(pairwise(sizes)) if each_step else [(sizes[0], size) for size in sizes[1:]]
    return f"|MII| in %: {ours}", orders


_WITHHELD = "efficiency depends on whose plant is withheld, and so on the invented costs"
_by_location(
    "Congestion makes the market less efficient",
    *("Figure 10", "C above U", ["C", "U"], _mii_falls, _WITHHELD),
)
_by_location(
    "With congestion, shifting anywhere improves efficiency",
    *("Figure 10", "all below C", CONGESTED, partial(_mii_falls, each_step=False), _WITHHELD),
)
_by_location(
    "It helps most in England and least in Scotland",
    *("Figure 10", "SC above SC&EN above EN", ["C-DS-SC", "C-DS-SC&EN", "C-DS-EN"]),
    *(_mii_falls, _WITHHELD),
)


@claim(
    "Without congestion, the location of shifting does not matter",
    *("Figures 8 to 10", "equal"),
    noise=f"medians within a tenth are equal; beyond that, {PAIRS}",
    why="a demand's α sets the price up to which its bids are served, so the markets differ",
)
def location_is_irrelevant(cases: Cases) -> Judged:
    def equal(one: np.ndarray, other: np.ndarray) -> Verdict:
        if np.isclose(np.median(one), np.median(other), rtol=_SAME_INDEX):
            return "holds"
        return "inconclusive" if _above(one, other) == "inconclusive" else "differs"

    verdicts, apart = {}, []
    for name, own in _on_the_papers_system(located(cases, UNCONGESTED[1:])).items():
        sizes = [[_size(case, index) for case in own] for index in LABELS]
        verdict = _all(equal(*pair) for row in sizes for pair in combinations(row, 2))
        verdicts[name] = verdict if _steady(own) else "inconclusive"
        medians = np.array([[np.median(size) for size in row] for row in sizes])
        apart.append(
            f"{100 * (np.ptp(medians, axis=1) / medians.max(axis=1).clip(min=_ROUNDING)).max():.0f}"
        )
    return over_range(f"medians up to {', '.join(apart)} % apart, by variant", verdicts)


def _congestion(pair: list[Case]) -> Found:
    gaps = [measures.price_differential(case).to_numpy() for case in pair]
    hours, means = [(gap > _PRICE_GAP).sum(axis=1) for gap in gaps], [g.mean(axis=1) for g in gaps]
    each = zip(pair, map(np.median, hours), map(np.median, means), strict=True)
    ours = ", ".join(
        f"{case.name} {n:g} h at a mean of {mean:.1f} GBP/MWh" for case, n, mean in each
    )
    return ours, [(hours[0], hours[1]), (means[0], means[1])]


_FOLLOWS = "Scottish producers choose between filling the line and following the English price"
_by_location(
    "Shifting in Scotland aggravates congestion",
    *("Figure 11", "more hours, wider differential", ["C-DS-SC", "C"], _congestion, _FOLLOWS),
)
_by_location(
    "Shifting in England relieves congestion",
    *("Figure 11", "fewer hours, narrower differential", ["C", "C-DS-EN"], _congestion, _FOLLOWS),
)


def _equilibrium_found(cases: Cases, congested: bool) -> Judged:
    def wanted(case: Case) -> bool:
        searched = "max_gain" in case.summary and measures.on_the_papers_system(case)
        return bool(searched and case.parameters["network"]["limits"] == congested)

    found = cases.where(wanted)
    starts = np.concatenate([measures.certified(case) for case in found])
    missed = [case.name for case in found if not case.certificate.certified]
    ours = f"{len(found) - len(missed)} of {len(found)} cases certified, from "
    ours += f"{starts.sum()} of {len(starts)} starts"
    if missed:
        return Judged(ours, "inconclusive", f"none was found in {some(missed)}; one may yet exist")
    return Judged(ours, "holds")


for _congested in (False, True):
    claim(
        "Diagonalization, with our repairs, reaches an equilibrium "
        f"{'with' if _congested else 'without'} congestion",
        *("Section V-A", "in every case"),
        noise="gains from deviating up to the tolerance",
    )(partial(_equilibrium_found, congested=_congested))


@claim(
    "Congestion takes more iterations",
    *("Table IV", "30 to 36, against 14 to 22"),
    noise="half a sweep",
    why="our sweeps are not the paper's iterations",
)
def more_iterations(cases: Cases) -> Judged:
    sweeps = {}
    for name, own in _on_the_papers_system(located(cases, CONGESTED + UNCONGESTED)).items():
        if any("sweeps" not in case.data for case in own):
            raise NotRun
        sweeps[name] = np.reshape([case.data["sweeps"].mean() for case in own], (2, -1)).mean(1)
    with_, without = next(iter(sweeps.values()))
    ours = f"mean of {with_:.1f} sweeps with repairs, against {without:.1f}"
    return by_effect(ours, {name: both[0] - both[1] for name, both in sweeps.items()}, noise=0.5)
