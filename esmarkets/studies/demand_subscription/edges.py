"""Where each colour of priority service should end, to a fraction of a slice.

Equal slices are too coarse for that: a colour that rests on one or two of them has whatever
reliability their values happen to earn. An edge is a count of subslices, from the most valuable.
"""

from functools import cache

import numpy as np
import xarray as xr

from esmarkets.power.menu import CONSUMER
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.days import net_load
from esmarkets.studies.demand_subscription.producer import MeanDays, MeritOrder
from esmarkets.studies.demand_subscription.schema import DemandSubscription

Edges = tuple[int, ...]
_BETTER = 1e-7  # a smaller share of welfare is a tie, and the edges stay


def best_edges(study: DemandSubscription, days: xr.Dataset, subslices: xr.Dataset) -> Edges:
    """Each edge in turn moves to the best of all places, past others too, until none gains."""
    count, step = len(study.colours), study.design.reliability_step
    value = (subslices["worth"] * subslices["scale"]).sel(duration=HOURS).values[::-1] / HOURS
    total, size = np.append(0, np.cumsum(value)), float(subslices["size"][0])
    producer = MeanDays(study, days, count)

    @cache
    def score(edges: Edges) -> tuple[bool, float]:
        """Whether the colours come out distinct, and the welfare."""
        widths = np.diff(edges, prepend=0)
        mean = np.diff(total[[0, *edges]]) / widths
        welfare, served = producer.serve(size * widths[:, None, None], mean)
        rises = np.diff((served / (size * widths))[::-1], prepend=0)
        return bool(rises.min() >= step), welfare

    best = _by_merit_order(study, days, total, size)
    margin = _BETTER * size * total[-1] * HOURS
    while True:
        before = best
        for edge in before:
            kept = set(best) - {edge}
            for place in sorted(set(range(1, len(value) + 1)) - kept):
                distinct, welfare = score(tried := tuple(sorted({*kept, place})))
                if (distinct, welfare - margin) > score(best):
                    best = tried
        if best == before:
            return best


def _by_merit_order(
    study: DemandSubscription, days: xr.Dataset, total: np.ndarray, size: float
) -> Edges:
    """Where to start: the best edges if no stage were linked to the next, by dynamic programming.

    A colour's welfare then depends only on its two edges. `total` sums the subslices' values.
    """
    merit = MeritOrder.of(study.fleet, study.system.availability)
    load, weight = net_load(days).values[..., None], days["weight"].values
    made, cost = (np.cumsum([0, *part]) for part in (merit.capacity, merit.capacity * merit.cost))
    adds = np.full((len(total), len(total)), -np.inf)  # from one edge to the next
    for first in range(len(total) - 1):
        widths, before = np.arange(1, len(total) - first), load + first * size
        mean = (total[first + 1 :] - total[first]) / widths
        served = np.clip(merit.offered(mean) - before, 0, size * widths)
        spent = np.interp(before + served, made, cost) - np.interp(before, made, cost)
        adds[first, first + 1 :] = weight @ (mean * served - spent).sum(axis=1)
    reached = adds[0]
    paths: list[Edges] = [(edge,) for edge in range(len(total))]
    for _ in study.colours[1:]:
        through = reached[:, None] + adds
        paths = [(*paths[last], edge) for edge, last in enumerate(_first_best(through))]
        reached = through.max(axis=0)
    return paths[int(_first_best(reached))]


def _first_best(welfare: np.ndarray) -> np.ndarray:
    best = welfare.max(axis=0)
    return (welfare >= best - _BETTER * abs(best)).argmax(axis=0)


def cut_at(subslices: xr.Dataset, per_slice: int, edges: Edges) -> xr.Dataset:
    """Whole slices again, but for a cut at each edge and round the subslice that sets its price.

    `planned` is the number of the colour that the edges give each slice, or -1 for none.
    """
    count = subslices.sizes[CONSUMER]
    ends = {count - edge + inside for edge in edges for inside in (0, 1)}
    first = np.array(sorted({*range(0, count, per_slice), *ends} - {count}))
    widths = np.diff(first, append=count)
    worth = subslices["worth"].transpose(CONSUMER, "duration").values
    slices = subslices.isel({CONSUMER: first})
    return slices.assign(
        worth=((CONSUMER, "duration"), np.add.reduceat(worth, first) / widths[:, None]),
        size=slices["size"] * widths,
        planned=(CONSUMER, (count - first[:, None] <= np.array(edges)).sum(axis=1) - 1),
    )
