"""Small seeded fleets, and their best schedule by trying every one, apart from the model."""

from itertools import groupby, product

import numpy as np

HOURS = 5
PEAK_COST = 150


def fleet(seed, sloped=False):
    """A market with three committed units, and a peaking plant and an export that need none."""
    random = np.random.default_rng(seed)
    units = {}
    for name in "abc":
        capacity = random.uniform(40, 90)
        units[name] = {
            "capacity": capacity,
            "cost": random.uniform(10, 70),
            "cost_slope": random.uniform(0.1, 0.6) * sloped,
            "min_load": capacity * random.uniform(0.2, 0.7),
            "no_load_cost": random.uniform(0, 300),
            "start_cost": random.choice([0, 400, 1500]),
            "stop_cost": random.choice([0, 0, 200]),
            "min_up": random.integers(0, 5),
            "min_down": random.integers(0, 5),
        }
        if past := random.choice(["", "hours_on_before", "hours_off_before"]):
            units[name][past] = random.integers(1, 4)
        units[name] = {key: float(value) for key, value in units[name].items()}
    others = {
        "peak": {"capacity": 300, "cost": PEAK_COST},
        "export": {"capacity": 0, "intake": 300},
    }
    return {
        "hours": HOURS,
        "profiles": {"load": random.uniform(10, 200, HOURS).tolist()},
        "generators": units | others,
        "consumers": {"town": {"demand": 1, "profile": "load"}},
    }


def schedules(unit):
    """Each schedule that keeps the minimum times, with its cost of starts, stops and hours on."""
    past = [1] * int(unit.get("hours_on_before", 0)) + [0] * int(unit.get("hours_off_before", 0))
    for on in product((0, 1), repeat=HOURS):
        runs = [(state, len(list(run))) for state, run in groupby([*past, *on])]
        bound = (
            runs[:-1] if past else runs[1:-1]
        )  # the last run, and a free first one, may be short
        if all(length >= unit["min_up" if state else "min_down"] for state, length in bound):
            switches = sum(unit["start_cost" if state else "stop_cost"] for state, _ in runs[1:])
            yield np.array(on), switches + unit["no_load_cost"] * sum(on)


def output_at(unit, price):
    if unit["cost_slope"]:
        wanted = (price - unit["cost"]) / unit["cost_slope"]
    else:
        wanted = np.where(price > unit["cost"], np.inf, 0)
    return np.clip(wanted, unit["min_load"], unit["capacity"])


def margin(unit, price):
    """What an hour on earns at a price, before the no-load cost."""
    output = output_at(unit, price)
    return (price - unit["cost"] - unit["cost_slope"] * output / 2) * output


def running_cost(running, load):
    """The least cost of an hour, as the highest value of its dual over the price."""

    def dual(price):
        return price * load - sum(margin(unit, price) for unit in running)

    low, high = 0.0, PEAK_COST
    for _ in range(60):
        middle = (low + high) / 2
        is_short = sum(output_at(unit, middle) for unit in running) < load
        low, high = (middle, high) if is_short else (low, middle)
    return dual(low)


def least_cost(market):
    units = [market["generators"][name] for name in "abc"]
    hourly = {
        (hour, on): running_cost([u for u, is_on in zip(units, on, strict=True) if is_on], load)
        for hour, load in enumerate(market["profiles"]["load"])
        for on in product((0, 1), repeat=3)
    }
    return min(
        sum(cost for _, cost in chosen)
        + sum(hourly[hour, tuple(on[hour] for on, _ in chosen)] for hour in range(HOURS))
        for chosen in product(*map(schedules, units))
    )


def best_profit(unit, price):
    return max(on @ margin(unit, price) - cost for on, cost in schedules(unit))
