"""The generators and demand of a MATPOWER file, as rows of the market's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from esmarkets.errors import suggest
from esmarkets.inputs.schema import LARGEST, Mistake
from esmarkets.system.matpower.case import CostCurve, Matpower
from esmarkets.system.parts import FRINGE, Consumer, Generator, Response


class FromMatpower(Response):
    """What the market takes from `network.file`. Keys on demand apply at every bus."""

    generators: bool = True
    """Whether its generators join, named G1, G2, ... by their row."""
    demand: bool = True
    """Whether each bus's demand joins, as the consumer `bus N`."""
    owners: dict[str, list[str]] = {}
    """Generators by firm. The others belong to the fringe."""
    profile: str | None = None
    """Profile that multiplies the demand."""

    def units(self, case: Matpower) -> Iterator[Generator]:
        owner = {name: firm for firm, names in self.owners.items() for name in names}
        for row in case.generators.itertuples() if self.generators else ():
            below = 0.0
            for number, (size, cost, slope) in enumerate(_blocks(row.cost, row.capacity), 1):
                yield Generator(
                    name=row.name if number == 1 else f"{row.name} ({number})",
                    firm=owner.get(row.name, FRINGE),
                    node=row.node,
                    capacity=size,
                    cost=cost,
                    cost_slope=slope,
                    must_run=np.clip((row.minimum - below) / size, 0, 1),
                )
                below += size
        for bus in case.buses.query("demand < 0").itertuples() if self.demand else ():
            yield Generator(name=f"bus {bus.name}", node=bus.name, capacity=-bus.demand, must_run=1)

    def consumers(self, case: Matpower) -> Iterator[Consumer]:
        shared = self.model_dump(include={*Response.model_fields, "profile"}, exclude_unset=True)
        for bus in case.buses.query("demand > 0").itertuples() if self.demand else ():
            yield Consumer(name=f"bus {bus.name}", node=bus.name, demand=bus.demand, **shared)

    def mistakes(self, case: Matpower) -> Iterator[Mistake]:
        known, taken = list(case.generators["name"]) if self.generators else [], set()
        for firm, names in self.owners.items():
            for position, name in enumerate(names):
                key = ("matpower", "owners", firm, position)
                if name not in known:
                    yield Mistake(
                        key, f"{name!r} is no generator in service; {suggest(name, known)}"
                    )
                elif name in taken:
                    yield Mistake(key, f"{name!r} has an owner already; keep one")
                taken.add(name)
        for row in case.generators.itertuples() if self.generators else ():
            if fault := _fault(row):
                remedy = "mend it, or set `matpower: {generators: false}` and list your own"
                place = f"{case.provenance.file}, row {row.row}"
                yield Mistake(("network", "file"), f"{place}: {row.name} {fault}; {remedy}")
                return


def _blocks(curve: CostCurve, capacity: float) -> list[tuple[float, float, float]]:
    """Size, marginal cost and its slope. A quadratic cost is one block, and exact."""
    if curve.points or any(curve.polynomial[:-3]):
        return [(size, cost, 0.0) for size, cost in zip(*curve.steps(capacity), strict=True)]
    squared, linear, _ = (0.0, 0.0, *curve.polynomial)[-3:]
    return [(capacity, linear, 2 * squared)]


def _fault(generator: Any) -> str | None:
    if generator.cost is None:
        return "has no row in mpc.gencost"
    if not 0 <= generator.minimum <= generator.capacity <= LARGEST:
        return "needs finite limits with 0 <= Pmin <= Pmax"
    _, cost, slope = np.array(_blocks(generator.cost, generator.capacity)).T
    if not (np.abs([cost, slope]) <= LARGEST).all():
        return "has a cost that is no finite number"
    falls = (slope < 0).any() or (np.diff(cost) < -1e-3 * np.abs(cost[1:])).any()
    return "has a marginal cost that falls" if falls else None
