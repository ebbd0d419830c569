"""The curtailment resource as arrays, and the decisions that are made about it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

IDLE = -1
# Money for each hour in an event, so that of two equal plans the one that spares the loads wins.
TIE_BREAK = 1e-4


def significant(energy: float) -> float:
    """To eight digits, so that rounding does not decide whether offers fit a product."""
    return float(f"{energy:.8g}")


@dataclass(frozen=True)
class Resource:
    """Products and their uncertainty. A stage is one hour of one product: (product, age).

    Arrays over stages end with an entry for no event, so that `IDLE` indexes it.
    """

    sizes: tuple[float, ...]  # MW, by product
    profiles: tuple[tuple[tuple[float, ...], ...], ...]  # share delivered: product, age, scenario
    responses: tuple[float, ...]  # share delivered, by state
    rest: int

    @cached_property
    def durations(self) -> tuple[int, ...]:
        return tuple(len(profile) for profile in self.profiles)

    @cached_property
    def product(self) -> np.ndarray:
        return np.append(np.repeat(np.arange(len(self.sizes)), self.durations), IDLE)

    @cached_property
    def age(self) -> np.ndarray:
        return np.concatenate([*map(np.arange, self.durations), [0]])

    @cached_property
    def size(self) -> np.ndarray:
        return np.append(self.sizes, 0.0)[self.product]

    @cached_property
    def delivered(self) -> np.ndarray:
        """Realised over scheduled power, by stage and outcome. An outcome is (scenario, state)."""
        structural = np.concatenate(self.profiles)
        shares = (structural[:, :, None] * np.array(self.responses)).reshape(len(structural), -1)
        return np.vstack([shares, np.zeros(shares.shape[1])])

    def first_stage(self, product: int) -> int:
        return sum(self.durations[:product])


class Status(NamedTuple):
    """What the resource carries from one hour to the next."""

    stage: int = IDLE  # of the hour just ended
    rest: int = 0  # hours until a new event may start

    def after(self, stage: int, resource: Resource) -> "Status":
        return Status(stage, max(self.rest - 1, 0) if stage == IDLE else resource.rest)


class Handover(NamedTuple):
    """How a plan must end, so that bids not yet published can still be delivered."""

    idle_hours: int = 0  # at the end
    stage: int | None = None  # of the last hour, where those bids may continue an event

    @classmethod
    def of(cls, status: Status, resource: Resource) -> "Handover":
        """No worse than the status in which the published bids leave the resource."""
        product, stage = resource.product, status.stage
        may_go_on = stage != IDLE and product[stage + 1] == product[stage]
        return cls(resource.rest - status.rest, stage if may_go_on else None)


ANY_HANDOVER = Handover()


class Quote(NamedTuple):
    """An open offer, from the agent's side."""

    number: int  # in the order book
    hour: int  # of delivery, within the window
    volume: float  # MWh: positive where the agent sells to a buy offer, negative where it buys
    price: float


@dataclass(frozen=True)
class Outlook:
    """What is expected of each hour of a window."""

    day_ahead: np.ndarray
    up: np.ndarray
    down: np.ndarray
    probability: np.ndarray  # by hour and outcome

    def __len__(self) -> int:
        return len(self.up)


@dataclass(frozen=True)
class Window:
    """All that an intraday decision may know."""

    outlook: Outlook
    position: np.ndarray  # MWh sold so far, net of purchases
    quotes: list[Quote]
    untraded_curtailment: bool
    handover: Handover = ANY_HANDOVER


@dataclass(frozen=True)
class Plan:
    """A schedule and the offers to take. No plan is expected to earn more than `bound`."""

    stages: list[int]
    power: np.ndarray
    taken: list[Quote]
    value: float
    bound: float
