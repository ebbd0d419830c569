"""The proof that comes with a result: checks made apart from the solver."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

import numpy as np

from esmarkets.errors import NoSolution

Status = Literal["ok", "approximate", "failed"]
TOLERANCE = 1e-6
# At this share of the largest entry, the tolerance is down to that entry's last digits.
_ROUNDING = 1e-9
_CUT_SHORT = "time limit"  # the key of a note


@dataclass(frozen=True)
class Check:
    """A measured error, and the tolerance that it must meet.

    Args:
        name: What was measured.
        value: The error, relative to the size of what it is an error in.
        tolerance: The largest value that passes.
        kind: Past its tolerance, a `residual` fails the answer, and a `gap` makes it approximate.
        where: The entry with the largest error, if known.
    """

    name: str
    value: float
    tolerance: float = TOLERANCE
    kind: Literal["residual", "gap"] = "residual"
    where: str = ""

    @property
    def passed(self) -> bool:
        """Whether the value is within the tolerance."""
        return bool(self.value <= self.tolerance)  # False for NaN

    def __str__(self) -> str:
        place = f" at {self.where}" if self.where else ""
        return f"{self.name} is {self.value:.3g}{place} (tolerance {self.tolerance:.3g})"


def balance(
    name: str, left: Any, right: Any, tolerance: float = TOLERANCE, size: Any = None
) -> Check:
    """Check that two arrays agree, each entry relative to its own size.

    Args:
        name: What is checked, as the certificate will show it.
        left: A number or an array. Labelled arrays are matched by their labels.
        right: What it should equal.
        tolerance: The largest relative error that passes.
        size: The least size of an entry, such as that of the terms that cancel in it. By default it
            is 1, which suits MW and EUR.
    """
    return _relative(name, np.abs, left, right, tolerance, size)


def at_most(
    name: str, left: Any, right: Any, tolerance: float = TOLERANCE, size: Any = None
) -> Check:
    """Check that `left` is at most `right`, everywhere.

    `name`, `tolerance` and `size` are as in `balance`.
    """
    return _relative(name, np.positive, left, right, tolerance, size)


def _relative(name: str, breach: Any, left: Any, right: Any, tolerance: float, size: Any) -> Check:
    """`breach` makes the error out of the difference."""
    left, right, least = _lined_up(left, right, 1.0 if size is None else size)
    with np.errstate(invalid="ignore"):
        excess = breach(left - right)
    own = np.zeros(excess.shape)
    for side in map(np.abs, (left, right, least)):
        np.maximum(own, side, out=own, where=np.isfinite(side))
    floor = max(_ROUNDING * np.max(own, initial=0.0), np.finfo(float).tiny)
    return Check(name, float(np.max(excess / np.maximum(own, floor), initial=0.0)), tolerance)


def _lined_up(left: Any, right: Any, size: Any) -> list[np.ndarray]:
    """Plain arrays whose entries belong together. Labelled ones are matched by their labels."""
    sides = [left, right, size]
    indexes: dict[Any, Any] = {}
    labels = (item for side in sides for item in getattr(side, "xindexes", {}).items())
    if all(indexes.setdefault(dim, index).equals(index) for dim, index in labels):
        sides = [getattr(side, "variable", side) for side in sides]  # which is far quicker
    zero = 0.0 * (sides[0] - sides[1] > 0)
    return [np.asarray(zero + side, dtype=float) for side in sides]


@dataclass(frozen=True, repr=False)
class Certificate:
    """The proof that comes with an answer: checks that were computed apart from the solver.

    Args:
        checks: Each measured error, with its tolerance.
        notes: How the answer was found (`method`, `big_m`), and what the checks leave open.
    """

    checks: tuple[Check, ...]
    notes: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        lines = [f"{'passed' if check.passed else 'MISSED'}: {check}" for check in self.checks]
        lines += [f"{key}: {note}" for key, note in self.notes.items()]
        return "\n  ".join([f"Certificate: {self.status}", *lines])

    @property
    def status(self) -> Status:
        """`failed` if a residual misses, `approximate` if only a gap misses, and else `ok`."""
        missed = {check.kind for check in self.checks if not check.passed}
        if "residual" in missed or not self.checks:
            return "failed"
        return "approximate" if missed or _CUT_SHORT in self.notes else "ok"

    @property
    def certified(self) -> bool:
        """Whether the status is `ok`."""
        return self.status == "ok"

    @property
    def residual(self) -> float:
        """The largest scaled residual."""
        return max((c.value for c in self.checks if c.kind == "residual"), default=0.0)

    @property
    def gap(self) -> float:
        """The largest optimality gap or gain from deviating, as a fraction."""
        return max((c.value for c in self.checks if c.kind == "gap"), default=0.0)

    @property
    def shortfall(self) -> str:
        """Why it is not `ok`, in words."""
        if not self.checks:
            return "nothing was checked"
        missed = [str(check) for check in self.checks if not check.passed]
        if _CUT_SHORT in self.notes:
            missed.append(f"the time limit {self.notes[_CUT_SHORT]}")
        return "; ".join(missed)

    def require_valid(self) -> Self:
        """Raise `NoSolution` if the status is `failed`. Otherwise return this certificate."""
        if self.status == "failed":
            raise NoSolution(f"the answer failed its certificate: {self.shortfall}")
        return self

    def including(self, *checks: Check, **notes: str) -> Self:
        """A copy with further `checks` and `notes`."""
        return type(self)((*self.checks, *checks), {**self.notes, **notes})

    def cut_short(self, searches: Iterable[str]) -> Self:
        """A copy that is `approximate`, if `searches` names any that a time limit ended."""
        if not (listed := " and ".join(sorted(searches))):
            return self
        effect = "another run may give other figures: raise solver.time_limit"
        return self.including(**{_CUT_SHORT: f"cut short {listed}, so {effect}"})

    @classmethod
    def worst(cls, certificates: Iterable[Self]) -> Self:
        """Many `certificates` as one: the worst value of each check, and every note."""
        checks: dict[str, Check] = {}
        notes: dict[str, set[str]] = {}
        for certificate in certificates:
            for check in certificate.checks:
                held = checks.setdefault(check.name, check)
                if (not check.passed, check.value) > (not held.passed, held.value):
                    checks[check.name] = check
            for key, note in certificate.notes.items():
                notes.setdefault(key, set()).update(note.split("; "))
        return cls(tuple(checks.values()), {k: "; ".join(sorted(v)) for k, v in notes.items()})

    def to_dict(self) -> dict[str, Any]:
        """The checks and notes as plain data, for JSON."""
        checks = [
            asdict(check) | {"value": float(check.value), "tolerance": float(check.tolerance)}
            for check in self.checks
        ]
        return {"checks": checks, "notes": dict(self.notes)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The certificate that `to_dict` turned into `stored`."""
        return cls(tuple(Check(**check) for check in stored["checks"]), stored["notes"])
