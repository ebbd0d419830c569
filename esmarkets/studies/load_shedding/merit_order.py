"""A quick guess at a roll's equilibrium, which counts only if it passes the game's conditions.

Only fuel links the hours. So each hour clears along its supply curve, and one store of fuel goes
to the hours in which it is worth the most. Several stores, or a backup unit that is held back by
its owner's demand, are left to the solver.
"""

from collections.abc import Mapping

import numpy as np

from esmarkets.studies.load_shedding.ramps import TIE, Ramps


class MeritOrder:
    """A state is an hour, in which the unreliable generator is in (2·hour) or out (2·hour + 1)."""

    def __init__(self, data: Mapping[str, np.ndarray], holder: int) -> None:
        """`holder` is the position of the consumer who has the fuel."""
        self._holder, self._consumers = holder, data["demand"].shape[1]
        self._offers, self._must_run = _offers(data)
        self._supply = self._offers.summed()
        self._demand = data["demand"].sum(axis=1).repeat(2) - self._must_run.sum(axis=1)
        self._cost = data["apu_cost"][holder]
        self._ceiling = max(self._supply.x.max(), self._cost)

        # Backup generation as fuel grows dearer: from all that pays, down to what the market needs.
        at_cost = np.full(len(self._demand), self._cost)
        cheaper = self._offers.heights(at_cost, self._demand).sum(axis=1)
        self._most, least = (
            np.clip(self._demand - others, 0, data["apu_capacity"][holder])
            for others in (cheaper, self._supply.y[:, -1])
        )
        # The others' offers that backup displaces, which take over as it saves fuel.
        start, end, size = self._supply.pieces(self._demand - self._most, self._demand - least)
        self._savings = Ramps(start.clip(self._cost), end.clip(self._cost), size).packed()

    def guess(
        self, states: np.ndarray, chances: np.ndarray, fuel: float, first_apu: float | None = None
    ) -> dict[str, np.ndarray]:
        """Values by node, and the fuel's multiplier. `states` are those along each scenario."""
        nodes = np.append(states[0, 0], states[:, 1:])
        if len(chances) == 1 and first_apu is None:
            apu, worth = self._spread(states, fuel)
            apu, fuel_price = apu[0], worth.repeat(len(nodes))
        else:
            first_apu, first_worth, worth = self._hedge(states, chances, fuel, first_apu)
            apu = np.append(first_apu, self._spread(states[:, 1:], fuel - first_apu)[0])
            fuel_price = np.append(first_worth, worth.repeat(states.shape[1] - 1))
        running = apu > TIE * self._most[nodes]
        apu = np.where(running, apu, 0.0)
        rest = self._demand[nodes] - apu
        price = self._supply(nodes).reaches(rest)
        taken = self._offers(nodes).heights(price, rest)
        backup = np.zeros((len(nodes), self._consumers))
        backup[:, self._holder] = apu
        return {
            # Where the others' supply is at a step, running backup sets the price.
            "price": np.where(running, np.maximum(price, fuel_price), price),
            "output": taken[:, self._consumers : -1] + self._must_run[nodes],
            "shed": taken[:, : self._consumers],
            "apu": backup,
            "fuel": chances * (worth - self._cost),
        }

    def _spread(self, states: np.ndarray, fuel: float) -> tuple[np.ndarray, np.ndarray]:
        """Backup generation along each scenario, and the price at which its last MWh runs."""
        most, savings = self._most[states], self._savings(states).regrouped(len(states))
        lacking = most.sum(axis=1) - fuel
        if (lacking <= 0).all():
            return most, np.full(len(states), self._cost)
        worth = np.where(lacking > 0, savings.summed().reaches(lacking), self._cost)
        return most - savings.heights(worth, lacking).reshape(*most.shape, -1).sum(axis=2), worth

    def _hedge(
        self, states: np.ndarray, chances: np.ndarray, fuel: float, fixed: float | None
    ) -> tuple[float, float, np.ndarray]:
        """The first hour burns fuel until it is worth no more than it is expected to be later.

        Gives that amount, its worth, and its worth in each scenario.
        """
        first, later, count = states[:1, 0], states[:, 1:], len(states)
        spare = fuel - self._most[later].sum(axis=1, keepdims=True)
        price, saved = self._from_cost_to_ceiling(self._savings(later).regrouped(count))
        # Against the first hour's use: later worth rises, and the first hour's own falls.
        rising = Ramps.between(spare + saved, chances[:, None] * price)
        if fixed is not None:
            gained = rising.heights(np.full(count, fixed), np.zeros(count)).sum(axis=1)
            return fixed, -np.inf, self._cost + gained / chances
        price, saved = self._from_cost_to_ceiling(self._savings(first))
        falling = Ramps.between((self._most[first] - saved)[:, ::-1], -price[:, ::-1])
        both = Ramps(*(np.append(a, b)[None] for a, b in zip(rising, falling, strict=True)))
        level = np.array([self._ceiling - self._cost])
        burnt = both.summed().reaches(level)
        gained = both.heights(burnt, level)[0, : rising.size.size].reshape(count, -1).sum(axis=1)
        amount = min(max(burnt[0], 0), self._most[first[0]])
        return amount, self._cost + gained.sum(), self._cost + gained / chances

    def _from_cost_to_ceiling(self, savings: Ramps) -> tuple[np.ndarray, np.ndarray]:
        """Corners of the fuel saved against its worth, over all that it can be worth."""
        ends = np.tile([self._cost, self._ceiling], (len(savings.size), 1))
        extra = (ends, ends, 0 * ends)
        return Ramps(*(np.hstack(both) for both in zip(savings, extra, strict=True))).summed()


def _offers(data: Mapping[str, np.ndarray]) -> tuple[Ramps, np.ndarray]:
    """By state, offers of shedding and of generation, and the output that must run.

    A last, empty offer at 0 is the price without demand.
    """
    hourly = {name: values.repeat(2, axis=0) for name, values in data.items() if values.ndim == 2}
    runs = ~np.outer(np.arange(len(hourly["cost"])) % 2 == 1, data["unreliable"])
    must_run = hourly["must_run"] * runs
    free = hourly["capacity"] * runs - must_run
    first_cost = hourly["cost"] + data["output_slope"] * must_run
    impact = np.where(
        np.isnan(data["price_impact"]), data["price_slope"].repeat(2)[:, None], data["price_impact"]
    )
    markup = impact * data["price_maker"]
    # A firm marks each unit up by all that it sells before that unit starts.
    before = must_run.copy()
    for owner in set(data["owner"][data["price_maker"]]) - {""}:
        owned = np.flatnonzero(data["owner"] == owner)
        cheapest = np.arange(len(free))[:, None], owned[first_cost[:, owned].argsort(kind="stable")]
        before[cheapest] = free[cheapest].cumsum(axis=1) - free[cheapest]
        before[:, owned] += must_run[:, owned].sum(axis=1, keepdims=True)
    first_output = first_cost + markup * before
    last_output = first_output + (markup + data["output_slope"]) * free
    first_shed, max_shed, none = hourly["cost_intercept"], hourly["max_shed"], 0 * free[:, :1]
    last_shed = first_shed + 2 * hourly["cost_slope"] * max_shed
    parts = (first_shed, first_output), (last_shed, last_output), (max_shed, free)
    return Ramps(*(np.hstack([shed, output, none]) for shed, output in parts)), must_run
