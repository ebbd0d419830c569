"""Generation adequacy: the capacity outage table, and what a resource adds to it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

_FEWEST_LEVELS, _MOST_LEVELS = 2_000, 50_000
_MOST_UNITS = 100_000  # of one kind: so many are as good as firm
_PRECISION = 1e-6  # of a step of the table
_TIE = 1e-8  # of the load


@dataclass(frozen=True)
class Units:
    """Equal units that fail independently, each wholly or not at all."""

    count: int
    size: float  # MW
    outage_rate: float

    @property
    def chances(self) -> np.ndarray:
        """Of 0, 1, ... `count` units being available: the binomial distribution."""
        up = np.arange(self.count + 1)
        out = self.count - up
        ways = gammaln(self.count + 1) - gammaln(up + 1) - gammaln(out + 1)
        return np.exp(ways + xlog1py(up, -self.outage_rate) + xlogy(out, self.outage_rate))


def split_into_units(capacity: float, size: float, outage_rate: float) -> list[Units]:
    """As many whole units as fit, and a smaller one for the rest."""
    size = max(size, capacity / _MOST_UNITS)
    count, rest = divmod(max(capacity, 0.0), size)
    return [Units(int(count), size, outage_rate), Units(1, rest, outage_rate)]


def _step(capacity: float) -> float:
    """1 MW for a fleet of 2 to 50 GW. A smaller one gets 0.1 MW, 0.01 MW and so on."""
    if 0 < capacity < _FEWEST_LEVELS:
        return float(10 ** np.floor(np.log10(capacity / _FEWEST_LEVELS)))
    return max(1.0, capacity / _MOST_LEVELS)


class OutageTable:
    """The distribution of available capacity, in 2,000 to 50,000 equal steps."""

    def __init__(self, fleet: Iterable[Units]) -> None:
        fleet = list(fleet)
        self.step = step = _step(sum(units.count * units.size for units in fleet))
        self.chances = np.ones(1)
        for units in fleet:
            offsets = np.rint(np.arange(units.count + 1) * units.size / step).astype(int)
            added = np.bincount(offsets, units.chances)
            combined = np.zeros(len(self.chances) + offsets[-1])
            # Not by FFT, whose rounding would drown the small chances that matter here.
            for offset in np.flatnonzero(added):
                combined[offset : offset + len(self.chances)] += added[offset] * self.chances
            self.chances = combined
        self.levels = step * np.arange(len(self.chances))
        self._below = np.append(0.0, np.cumsum(self.chances))

    def loss_of_load_expectation(self, load: np.ndarray) -> float:
        """The expected number of hours in which available capacity is less than the load."""
        return float(self._below[np.searchsorted(self.levels, load)].sum())

    def elcc(self, load: np.ndarray, relieved: np.ndarray) -> float:
        """Effective load carrying capability, MW, of a resource that turns `load` into `relieved`.

        It is the most constant load that can then be added without more loss of load than before.
        """
        # A round peak load often equals a level of capacity; rounding must not tip it over.
        allowed = self.loss_of_load_expectation(load - _TIE * np.abs(load)) * (1 + 1e-12)
        low, high = float((load - relieved).min()), float((load - relieved).max())
        # By bisection, since the expectation rises in steps.
        while high - low > _PRECISION * self.step:
            middle = (low + high) / 2
            if self.loss_of_load_expectation(relieved + middle) <= allowed:
                low = middle
            else:
                high = middle
        return low
