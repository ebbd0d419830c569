"""The generators and demand of a MATPOWER file, as rows of a system's tables."""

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
        return (unit for _, unit in self.plants(case))

    def plants(self, case: Matpower) -> Iterator[tuple[str, Generator]]:
        """Each block of a cost curve, with the name of its generator."""
        owner = {name: firm for firm, names in self.owners.items() for name in names}
        for row in self._rows(case):
            for number, block in enumerate(_blocks(row.cost, row.minimum, row.capacity), 1):
                name = row.name if number == 1 else f"{row.name} ({number})"
                firm = owner.get(row.name, FRINGE)
                yield row.name, Generator(name=name, firm=firm, node=row.node, **block)
        for bus in case.buses.query("demand < 0").itertuples() if self.demand else ():
            name = f"bus {bus.name}"
            yield name, Generator(name=name, node=bus.name, capacity=-bus.demand, must_run=1)

    def consumers(self, case: Matpower) -> Iterator[Consumer]:
        shared = self.model_dump(include={*Response.model_fields, "profile"}, exclude_unset=True)
        loaded = case.buses.query("demand > 0")
        if loaded.empty and any(row.minimum < 0 for row in self._rows(case)):
            loaded = case.buses.head(1).assign(demand=0.0)  # all its demand is dispatchable
        for bus in loaded.itertuples() if self.demand else ():
            yield Consumer(name=f"bus {bus.name}", node=bus.name, demand=bus.demand, **shared)

    def mistakes(self, case: Matpower) -> Iterator[Mistake]:
        known, taken = [row.name for row in self._rows(case)], set()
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
        nodes, file = set(case.buses["name"]), case.provenance.file
        for row in self._rows(case):
            if fault := _fault(row) if row.node in nodes else f"is at {row.node}, which is no bus":
                remedy = "mend it, or set `matpower: {generators: false}` and list your own"
                message = f"{file}, row {row.row}: {row.name} {fault}; {remedy}"
                yield Mistake(("network", "file"), message)
                return
        for bus in case.buses[~(case.buses["demand"].abs() <= LARGEST)].head(1).itertuples():
            message = f"{file}, row {bus.row}: its demand is {bus.demand:g}; mend it"
            yield Mistake(("network", "file"), message)

    def _rows(self, case: Matpower) -> list[Any]:
        return [*case.generators.itertuples(), *case.loads.itertuples()] if self.generators else []


def _blocks(curve: CostCurve, least: float, most: float) -> list[dict[str, Any]]:
    """Generators' keys, by rising cost. A quadratic cost is one block, and exact."""
    if not (curve.points or any(curve.polynomial[:-3])):
        squared, linear, _ = (0.0, 0.0, *curve.polynomial)[-3:]
        must_run = max(least, 0) / most if most > 0 else most / least
        sizes = {"capacity": max(most, 0), "intake": max(-least, 0), "must_run": abs(must_run)}
        return [sizes | {"cost": linear, "cost_slope": 2 * squared}]
    blocks = []
    for key, low, high, forced in (("intake", least, 0, -most), ("capacity", 0, most, least)):
        if low < high:
            sizes_of, costs = curve.steps(high, lowest=low)
            ends = np.cumsum(sizes_of)
            from_zero = ends[-1] - ends if key == "intake" else ends - sizes_of
            shares = np.clip((forced - from_zero) / sizes_of, 0, 1)
            blocks += [
                {"capacity": 0, key: size, "cost": cost, "must_run": share}
                for size, cost, share in zip(sizes_of, costs, shares, strict=True)
            ]
    return blocks


def _fault(generator: Any) -> str | None:
    if generator.cost is None:
        return "has no row in mpc.gencost"
    if not -LARGEST <= generator.minimum <= generator.capacity <= LARGEST:
        return "needs finite limits with Pmin <= Pmax"
    with np.errstate(all="ignore"):
        blocks = _blocks(generator.cost, generator.minimum, generator.capacity)
    cost, slope = np.array([[block["cost"], block.get("cost_slope", 0)] for block in blocks]).T
    if not (np.abs([cost, slope]) <= LARGEST).all():
        return "has a cost that is no finite number"
    falls = (slope < 0).any() or (np.diff(cost) < -1e-3 * np.abs(cost[1:])).any()
    return "has a marginal cost that falls" if falls else None
