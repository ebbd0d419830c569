"""What the menu is held against: no homes, a flat tariff, real-time prices, the closed form.

Each gives an `Outcome` whose figures are in EUR an hour, so that cases can share it.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.inputs.table import Table
from esmarkets.power.menu import closed_form_prices
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.priority_service.blocks import Answers, Blocks, welfare_prices
from esmarkets.studies.priority_service.checks import audit, benefit, received
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.system import Groups, Population, System

_TARIFF_TOLERANCE = 0.005
_NO_COMMITMENT = dict.fromkeys(
    ("min_load", "min_load_share", "no_load_cost", "start_cost", "min_up", "min_down"), 0
) | {"ramp": None, "ramp_share_per_minute": None}


@dataclass(frozen=True)
class Policies:
    parameters: PriorityService
    population: Population
    system: System
    context: Context

    def without_homes(self) -> Outcome:
        nobody = np.zeros((1, len(self.system.hours)))
        groups = Groups(np.zeros(0), np.zeros(1), np.zeros(1), nobody, nobody)
        return self._operate(self.blocks(nobody), groups)[0]

    def flat_tariff(self) -> Outcome:
        """Those who value power above the tariff buy it, and are rationed at random in a shortage.

        Welfare is highest where the tariff is the mean spot price of the energy sold.
        """
        valuation, blocks = self.population.valuation, self.blocks()
        low, high = 0, len(valuation) - 1
        first = int(np.searchsorted(valuation[:-1], self.system.units["marginal_cost"].median()))
        tried = []
        while low <= high:
            buyers = self.population.between([valuation[first]])
            blocks.demand, prices = buyers.demand, welfare_prices(buyers.valuation)
            answers = blocks.solve(prices)
            sold = answers.dispatch["supply"][:, 0]
            volume, spent = self.system.mean(sold), self.system.mean(sold * answers.spot)
            fair = float(spent / volume) if volume > 0 else np.inf
            tariff = float(np.clip(fair, valuation[first - 1] if first else 0, valuation[first]))
            tried.append((self.system.weights @ answers.least, tariff, first))
            if abs(fair - tariff) <= _TARIFF_TOLERANCE * tariff:
                break
            low, high = (first + 1, high) if fair > tariff else (low, first - 1)
            wanted = int(np.searchsorted(valuation, fair))
            first = wanted if low <= wanted <= high else (low + high) // 2
        _, tariff, first = min(tried)
        buyers = self.population.between([valuation[first]])
        outcome, answers = self._operate(replace(blocks, demand=buyers.demand), buyers)
        sold = self.system.mean(answers.dispatch["supply"][:, 0])
        revenue = tariff * float(sold)
        # Halfway between two types, a breakpoint parts them even when it is printed and typed in.
        edge = float(valuation[first] + (valuation[first - 1] if first else 0)) / 2
        return _with(outcome, tariff=tariff, revenue=revenue, breakpoint=edge)

    def real_time(self) -> Outcome:
        starts = [band.from_valuation for band in self.parameters.consumers.own_profiles]
        groups = self.population.between(self._steps(starts))
        outcome, answers = self._operate(self.blocks(groups.demand), groups)
        paid = answers.spot * answers.dispatch["supply"].sum(axis=1)
        return _with(outcome, revenue=float(self.system.mean(paid)))

    def closed_form(self) -> Outcome:
        """2.9 and 2.10 on an economic dispatch, and what unit commitment then delivers."""
        breakpoints, profile = self.parameters.breakpoints, self.population.profile
        classes = self.population.between(breakpoints)
        edges = self._steps(breakpoints)
        edges = edges[edges >= breakpoints[0]]
        steps = self.population.between(edges)
        units = Table(u.model_copy(update=_NO_COMMITMENT) for u in self.system.fleet.units)
        fleet = self.system.fleet.model_copy(update={"units": units})
        convex = replace(self.system, fleet=fleet, units=fleet.table())
        convex = replace(convex, availability=self._availability_of(convex.units))
        blocks = replace(self.blocks(np.outer(steps.size, profile)), system=convex)
        served = convex.weights @ blocks.solve(welfare_prices(steps.valuation)).totals[:, :-1]
        option = np.searchsorted(breakpoints, edges, side="right") - 1
        promised = np.bincount(option, served) / classes.size
        price = closed_form_prices(promised, breakpoints)

        worth = np.outer(classes.valuation, np.ones_like(profile))
        assumed = replace(classes, demand=np.outer(classes.size, profile), worth=worth)
        outcome, answers = self._operate(self.blocks(assumed.demand), assumed)
        supply = received(self.system, self.population, classes, answers.dispatch["supply"])
        delivered = self.system.mean(supply) / classes.size
        menu = {"promised": promised, "delivered": delivered, "price": price}
        data = outcome.data.assign({name: ("option", values) for name, values in menu.items()})
        return _with(
            replace(outcome, data=data.assign(consumption=self.system.unblocked(supply.sum(1)))),
            benefit=benefit(self.system, classes, supply),
            revenue=float(classes.size @ price),
        )

    def _steps(self, also: list[float]) -> np.ndarray:
        inside = [edge for edge in also if edge <= self.population.valuation[-1]]
        return self.population.steps(self.parameters.real_time_steps, inside)

    def _availability_of(self, units: xr.Dataset) -> np.ndarray:
        known = self.system.units["technology"].values.tolist()
        return self.system.availability[:, [known.index(t) for t in units["technology"].values]]

    def blocks(self, demand: np.ndarray | None = None) -> Blocks:
        demand = np.zeros((1, len(self.system.hours))) if demand is None else demand
        return Blocks(self.system, demand, self.parameters.solver, self.context)

    def _operate(self, blocks: Blocks, groups: Groups) -> tuple[Outcome, Answers]:
        """Commit and dispatch for the groups' welfare. `gap` is what rounding may have lost."""
        system, prices = self.system, welfare_prices(groups.valuation)
        answers = blocks.solve(prices, whole=True)
        supply, audited = answers.dispatch["supply"], audit(system, groups.demand, answers.dispatch)
        capacity = (system.units["capacity"] * system.units["count"]).values
        data = xr.Dataset(
            {
                "consumption": system.unblocked(supply.sum(axis=1)),
                "spot_price": system.unblocked(answers.spot),
                "unit_profit": ("unit", system.weights @ answers.margin / capacity),
            }
        )
        summary = {
            "benefit": benefit(system, groups, supply),
            "cost": audited.cost,
            "gap": float(system.weights @ (answers.totals @ prices - answers.least)),
        }
        return Outcome(data, summary, Certificate(tuple(audited.checks))), answers


def _with(outcome: Outcome, **figures: float) -> Outcome:
    return replace(outcome, summary={**outcome.summary, **figures})
