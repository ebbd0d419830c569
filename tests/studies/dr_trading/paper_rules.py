"""The paper's rules on component indicators, enumerated, and random small problems to try."""

from itertools import chain, combinations, product

import numpy as np

from esmarkets.studies.dr_trading.resource import IDLE, Outlook, Quote, Resource, Status, Window


def permitted(levels, durations, rest):
    """Whether (4) to (6) allow these numbers of active components. Durations fall with level."""
    u = np.array([0, *levels])[:, None] > np.arange(len(durations))  # (4b)
    change, u = np.diff(u.astype(int), axis=0), u[1:]  # (4c)
    started, stopped = (change > 0).any(axis=1), (change < 0).any(axis=1)  # (4d), (4e)
    for t in range(len(levels)):
        for n, limit in enumerate(durations):
            if u[t : t + limit + 1, : n + 1].sum() > (limit + 1 - u[t, n]) * (n + 1):  # (5a)
                return False
        if stopped[t] and u[t : t + rest].any():  # (5b)
            return False
        if started[t] and t and u[t - 1].any():  # (6a), for the whole event
            return False
    return True


def schedules(resource, past, hours):
    """Every permitted continuation of the past, as (product, age) or None for each hour."""
    for future in product(range(len(resource.sizes) + 1), repeat=hours):
        levels = (*past, *future)
        if permitted(levels, resource.durations, resource.rest):
            yield stages_of(levels)[len(past) :]


def stages_of(levels):
    stages, age = [], 0
    for level in levels:
        stages.append((level - 1, age) if level else None)
        age = age + 1 if level else 0
    return stages


def status_after(resource, past):
    status = Status()
    for stage in stages_of(past):
        index = IDLE if stage is None else resource.first_stage(stage[0]) + stage[1]
        status = status.after(index, resource)
    return status


def named(resource, stages):
    return [None if s == IDLE else (resource.product[s], resource.age[s]) for s in stages]


def size_and_shares(resource, stage):
    if stage is None:
        return 0.0, np.zeros(resource.delivered.shape[1])
    structural = resource.profiles[stage[0]][stage[1]]
    return resource.sizes[stage[0]], np.outer(structural, resource.responses).ravel()


def settlement(outlook, hour, imbalance):
    price = np.where(imbalance > 0, outlook.down[hour], outlook.up[hour])
    return outlook.probability[hour] @ (price * imbalance)


def best_day_ahead_hour(resource, outlook, hour, stage):
    size, shares = size_and_shares(resource, stage)
    return max(
        power * outlook.day_ahead[hour] + settlement(outlook, hour, power * (shares - 1))
        for power in np.linspace(0, size, 4)
    )


def best_intraday_hour(resource, window, hour, stage):
    """Every set of offers, and every power at which the settlement has a kink."""
    size, shares = size_and_shares(resource, stage)
    quotes, values = [q for q in window.quotes if q.hour == hour], []
    for taken in chain.from_iterable(combinations(quotes, n) for n in range(len(quotes) + 1)):
        sales = sum(q.volume for q in taken if q.volume > 0)
        sold = window.position[hour] + sum(q.volume for q in taken)
        most = size if window.untraded_curtailment else min(size, sold)
        if sold >= sales:
            values += [
                sum(q.volume * q.price for q in taken)
                + settlement(window.outlook, hour, power * shares - sold)
                for power in (sales, most, *(sold / shares[shares > 0]))
                if sales <= power <= most
            ]
    return max(values)


def random_problem(seed, hours=5):
    """A resource, a permitted past and a window. About a third of the prices are negative."""
    random = np.random.default_rng(seed)
    count = 1 + seed % 3
    shapes = np.random.default_rng(count)  # few resources, since each needs its own model
    resource = Resource(
        sizes=(15.0, 18.0, 30.0)[:count],
        profiles=tuple(
            tuple(map(tuple, shapes.uniform(0.7, 1.2, (duration, 2))))
            for duration in (3, 2, 1)[:count]
        ),
        responses=(1.0, 0.5, 0.0),
        rest=(3, 1, 2)[count - 1],
    )
    past = tuple(random.integers(0, count + 1, 3))
    while not permitted(past, resource.durations, resource.rest):
        past = tuple(random.integers(0, count + 1, 3))
    spot = random.normal(20, 25, hours)
    up, down = (spot + side * random.exponential(15, hours) for side in (1, -1))
    outlook = Outlook(spot, up, down, random.dirichlet([4, 1, 1] * 2, hours))
    quotes = [
        Quote(
            number,
            hour,
            float(random.integers(1, 20) * random.choice([1, -1])),
            random.normal(spot[hour], 15),
        )
        for number, hour in enumerate(random.integers(0, hours, 12).tolist())
    ]
    position = random.choice([0.0, 0.0, 8.0, 15.0, 40.0], hours)
    return resource, past, Window(outlook, position, quotes, seed % 2 == 0)
