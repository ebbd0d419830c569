"""What links a market's steps of time, and so where it can be cut into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from esmarkets.market.settings import Settings
from esmarkets.system import System
from esmarkets.system.parts import Generator


def spanning_all_hours(system: System) -> Iterator[str]:
    """In words, each thing that is decided or cleared once, for all periods and scenarios."""
    if any(unit.investment_cost and unit.max_new != 0 for unit in system.all_units):
        yield "investment"
    if any(unit.fixed_cost for unit in system.generators):
        yield "retirement"
    if system.capacity_market:
        yield "a capacity market"
    if system.carbon_cap is not None:
        yield "a carbon cap"


@dataclass(frozen=True)
class Linkage:
    """The defaults assume that anything may link any two steps."""

    periods_are_apart: bool = False  # and so are scenarios
    cut_every: int | None = None  # the steps after which a period can be cut; None for nowhere
    # Whether the steps all have the same rows and weight, and rows reach only to the step before.
    repeats: bool = False

    @classmethod
    def of(cls, system: System, settings: Settings) -> Self:
        """For the built-in parts. A new part that links steps must be named here."""
        if any(spanning_all_hours(system)):
            return cls()
        generators = [unit for unit in system.all_units if isinstance(unit, Generator)]
        ramps = any(u.ramp is not None or u.ramp_down is not None for u in generators)
        commits = settings.commitment != "none" and any(u.is_switched for u in generators)
        shifts = any(consumer.shift_share for consumer in system.all_consumers)
        backups = [consumer for consumer in system.all_consumers if consumer.backup_capacity]
        has_fuel_limit = any(consumer.backup_fuel is not None for consumer in backups)

        cut_every = round(system.shift_hours / system.calendar.step_hours) if shifts else 1
        is_linked = system.storage or ramps or commits or has_fuel_limit or settings.rolling
        has_like_steps = not system.step_lengths and (
            not system.step_weights or system.step_weights.is_constant
        )
        reaches_far = commits or shifts or backups or settings.rolling
        return cls(True, None if is_linked else cut_every, has_like_steps and not reaches_far)
