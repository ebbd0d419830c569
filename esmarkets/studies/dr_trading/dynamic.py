"""The same two problems solved exactly by dynamic programming, with no solver.

Once each hour's stage is fixed, the hours are independent. So value every stage in every hour,
then find the best sequence of events.

Of plans that earn the same, the one with the fewest hours in events wins; then the later start,
the product listed first and the shorter event; then no trade, or the offers listed first.
"""

from itertools import pairwise

import numpy as np

from esmarkets.studies.dr_trading.resource import (
    ANY_HANDOVER,
    IDLE,
    TIE_BREAK,
    Handover,
    Outlook,
    Plan,
    Quote,
    Resource,
    Status,
    Window,
)

# Sets of offers grow exponentially. Past these sizes a window is left to the MILP.
MOST_BASKETS = 2_000
MOST_TERMS = 2_000_000
ROUNDING = 1e-9  # MWh
EQUAL = 1e-7  # sums that differ by less than this share of their largest term are a tie
NO_PRICE = 1e-7  # EUR/MWh

Basket = tuple[float, float, tuple[Quote, ...]]  # MWh, money, and the offers that make them up
Events = tuple[float, list[tuple[int, int]]]  # their gain, and (hour, stage) of what runs


def plan_day_ahead(resource: Resource, status: Status, outlook: Outlook) -> Plan:
    """An hour's value is linear in its power, so it runs at the product's size or not at all."""
    error = resource.delivered.T - 1
    surplus, shortfall = (outlook.probability @ np.maximum(side * error, 0) for side in (1, -1))
    margin = outlook.day_ahead[:, None] + outlook.down[:, None] * surplus
    margin -= outlook.up[:, None] * shortfall
    power = resource.size * (margin > NO_PRICE)
    stages, value = best_events(resource, status, power * margin)
    return Plan(stages, power[np.arange(len(outlook)), stages], [], value, value)


def plan_intraday(resource: Resource, status: Status, window: Window) -> Plan | None:
    """Tries every useful set of each hour's offers. None where there are too many."""
    choices = _choices(resource, window)
    if choices is None or len(choices) * resource.delivered.size > MOST_TERMS:
        return None
    hour, sales, purchases, money = np.array([choice[:4] for choice in choices]).T
    hour, outlook = hour.astype(int), window.outlook
    sold = (window.position[hour] + sales - purchases)[:, None]
    least = sales[:, None]
    most = resource.size if window.untraded_curtailment else np.minimum(resource.size, sold)
    up, down = outlook.up[hour, None], outlook.down[hour, None]

    wanted = np.where(down > NO_PRICE, np.inf, sold * _cover(resource, outlook)[hour])
    power = np.minimum(np.maximum(wanted, least), most)
    imbalance = power[:, :, None] * resource.delivered - sold[:, :, None]
    settled = imbalance * np.where(imbalance > 0, down[:, :, None], up[:, :, None])
    value = money[:, None] + np.einsum("cso,co->cs", settled, outlook.probability[hour])
    value = np.where(least <= most + ROUNDING, value, -np.inf)

    firsts = np.searchsorted(hour, np.arange(len(outlook) + 1)).tolist()
    highest = np.maximum.reduceat(value, firsts[:-1])
    stages, total = best_events(resource, status, highest, window.handover)
    as_good = value >= highest[hour] - EQUAL * (abs(highest[hour]) + abs(money[:, None]))
    best = [
        first + int(as_good[first:end, stage].argmax())
        for (first, end), stage in zip(pairwise(firsts), stages, strict=True)
    ]
    taken = [quote for choice in best for quote in choices[choice][4]]
    return Plan(stages, power[best, stages], taken, total, total)


def best_events(
    resource: Resource, status: Status, value: np.ndarray, handover: Handover = ANY_HANDOVER
) -> tuple[list[int], float]:
    """The best stage for each hour, and the total, given `value` by hour and stage."""
    hours, gains = len(value), value - value[:, IDLE, None]
    gain, tie = (gains - TIE_BREAK).tolist(), EQUAL * float(gains.max())
    usable, last = hours - handover.idle_hours, (hours - 1, handover.stage)
    # The best from each hour at which the resource is free.
    onward: list[Events] = [(0.0 if handover.stage is None else -np.inf, [])] * (hours + 1)

    def improve(best: Events, start: int, stages: range) -> Events:
        earned, event = 0.0, []
        for hour, stage in zip(range(start, usable), stages, strict=False):
            earned += gain[hour][stage]
            event.append((hour, stage))
            free = min(hour + 1 + resource.rest, hours)
            later, others = (0.0, []) if event[-1] == last else onward[free]
            lead = earned + later - best[0]
            if lead > tie or (lead >= -tie and len(event) + len(others) < len(best[1])):
                best = (earned + later, event + others)
        return best

    products = [
        range(resource.first_stage(product), resource.first_stage(product + 1))
        for product in range(len(resource.sizes))
    ]
    for start in reversed(range(status.rest, hours)):
        onward[start] = onward[start + 1]
        for stages in products:
            onward[start] = improve(onward[start], start, stages)
    best = onward[min(status.rest, hours)]
    if status.stage != IDLE:
        running = products[resource.product[status.stage]]
        best = improve(best, 0, range(status.stage + 1, running.stop))
    chosen = dict(best[1])
    return [chosen.get(hour, IDLE) for hour in range(hours)], best[0] + float(value[:, IDLE].sum())


def _cover(resource: Resource, outlook: Outlook) -> np.ndarray:
    """The best power for each MWh sold, by hour and stage, where a surplus earns nothing or costs.

    As for a newsvendor: more power pays until the outcomes that still fall short are too few.
    """
    if outlook.down.min() > NO_PRICE:
        return np.zeros((len(outlook), len(resource.size)))
    order = resource.delivered.argsort(axis=1)
    shares = np.take_along_axis(resource.delivered, order, axis=1)
    short = (outlook.probability[:, order] * shares).cumsum(axis=2)
    up, down = outlook.up[:, None, None], outlook.down[:, None, None]
    pays = down * short[:, :, -1:] + (up - down) * short > NO_PRICE
    return np.divide(pays, shares, out=np.zeros_like(short), where=shares > 0).max(axis=2)


def _choices(
    resource: Resource, window: Window
) -> list[tuple[int, float, float, float, tuple[Quote, ...]]] | None:
    """Each way to trade in each hour: hour, MWh sold, MWh bought, money, and the offers."""
    by_hour: list[list[Quote]] = [[] for _ in window.position]
    for quote in window.quotes:
        # Settlement does no worse than buying at the up price, or selling a surplus at the down.
        if quote.volume < 0:
            useful = quote.price < window.outlook.up[quote.hour]
        else:
            useful = quote.price > window.outlook.down[quote.hour]
            useful |= not window.untraded_curtailment
        if useful:
            by_hour[quote.hour].append(quote)
    choices = []
    for hour, quotes in enumerate(by_hour):
        sales = _baskets([q for q in quotes if q.volume > 0], max(resource.sizes))
        purchases = _baskets([q for q in quotes if q.volume < 0], window.position[hour])
        if len(sales) * len(purchases) > MOST_BASKETS:
            return None
        choices += [
            (hour, sold, bought, income + cost, buyers + sellers)
            for sold, income, buyers in sales
            for bought, cost, sellers in purchases
        ]
    return choices


def _baskets(quotes: list[Quote], limit: float) -> list[Basket]:
    """The sets of offers whose volume is within the limit; the empty one first."""
    baskets: list[Basket] = [(0.0, 0.0, ())]
    for quote in quotes:
        baskets += [
            (volume + abs(quote.volume), money + quote.volume * quote.price, (*held, quote))
            for volume, money, held in baskets
            if volume + abs(quote.volume) <= limit + ROUNDING
        ]
        if len(baskets) > MOST_BASKETS:
            break
    return baskets
