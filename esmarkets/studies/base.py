"""What a study gives the pipeline, and what it gets."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.inputs.schema import Positive, Schema
from esmarkets.reporting.exhibits import Exhibit
from esmarkets.reporting.verdicts import Judged, Noise
from esmarkets.studies.fitting import Fitting

if TYPE_CHECKING:
    from esmarkets.equilibrium.game import CompiledGame

P = TypeVar("P", bound=Schema)
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Piece = tuple[xr.Dataset, Certificate]
Tested = tuple[str, bool]  # our figure in words, and whether the paper's claim holds


class SolverSettings(Schema):
    """The `solver` section that every study has."""

    time_limit: Positive = 60
    """Seconds for each single solve."""


class GameSolverSettings(SolverSettings):
    """The `solver` section of a study built on `Game`."""

    method: Literal["auto", "convex", "milp"] = "auto"
    """`auto` solves a convex program where one is equivalent, and otherwise the KKT MILP."""


@dataclass(frozen=True)
class Outcome:
    """A solved case: all that its reports need, its headline figures and its proof."""

    data: xr.Dataset
    summary: Mapping[str, float]
    certificate: Certificate
    remarks: Sequence[str] = ()  # notes, and each `WarningText`


def labelled(units: Mapping[str, str], **arrays: Any) -> xr.Dataset:
    """A dataset in which every variable has its units."""
    data = xr.Dataset(arrays)
    return data.assign({name: data[name].assign_attrs(units=units[name]) for name in arrays})


class Context:
    """The pipeline's services to a case. This plain one runs serially and stores nothing."""

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply a module-level function to each item, in parallel if `Study.spreads`."""
        return [function(item) for item in items]

    def blocks(
        self, name: str, function: Callable[[Item], Piece], items: Sequence[Item]
    ) -> Iterator[tuple[int, Piece]]:
        """Like `map`, for blocks of a case that each give a dataset and its certificate.

        It gives each position and answer as they finish, tells the progress, and keeps the answers
        for a run that resumes. `name` sets these blocks apart from the case's others.
        """
        return enumerate(map(function, items))

    def shared(self, key: Any, compute: Callable[[], Outcome]) -> Outcome:
        """Compute once what several cases need. `key` (schemas, plain data) must determine it."""
        return compute()

    def save_checkpoint(self, state: xr.Dataset) -> None:
        """Keep this case's progress, for a later run to resume."""

    def load_checkpoint(self) -> xr.Dataset | None:
        return None

    def progress(self, message: str) -> None:
        """Tell the user how far a long case has come."""


class NotRun(LookupError):
    """An exhibit or a claim needs a case that has no result."""


@dataclass(frozen=True)
class Case:
    """A stored result that passed its checks, or is approximate."""

    name: str
    group: str  # its name in the config, shared by the cases of a sweep
    labels: Mapping[str, Any]  # its place on each axis of the sweep
    parameters: Mapping[str, Any]
    summary: Mapping[str, float]
    certificate: Certificate
    synthetic: Mapping[str, str]
    seconds: float
    load: Callable[[], xr.Dataset] = field(repr=False)
    fitted: Mapping[str, str] = field(default_factory=dict)  # a note on each fitted key

    @property
    def place(self) -> str:
        """Its values in a sweep, with keys cut short: `battery.capacity = 400, policy = smart`."""
        short = [".".join(key.split(".")[-2:]) for key in self.labels]
        keys = short if len(set(short)) == len(short) else list(self.labels)
        values = (str(v).lower() if isinstance(v, bool) else v for v in self.labels.values())
        return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))

    @property
    def title(self) -> str:
        """Its name as people read it."""
        return f"{self.group}: {self.place}" if self.labels else self.name

    @cached_property
    def data(self) -> xr.Dataset:
        return self.load()


class Cases:
    """The results at hand. It notes which are read, so that exhibits carry their caveats."""

    def __init__(self, cases: Iterable[Case]) -> None:
        self._cases = {case.name: case for case in cases}
        self.used: dict[str, Case] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._cases

    def __getitem__(self, name: str) -> Case:
        return self.among([name])[0]

    def __iter__(self) -> Iterator[Case]:
        return iter(self.where(lambda _: True))

    def among(self, names: Iterable[str], at_least: int = 1) -> list[Case]:
        """Those of the named cases that have a result."""
        found = [self._cases[name] for name in names if name in self._cases]
        if len(found) < at_least:
            raise NotRun
        self.used.update((case.name, case) for case in found)
        return found

    def where(self, wanted: Callable[[Case], bool], at_least: int = 1) -> list[Case]:
        return self.among((name for name, case in self._cases.items() if wanted(case)), at_least)

    def main(self, wanted: Callable[[Case], bool] = lambda _: True) -> Case:
        """The case to show in detail: `base`, or else the first that is wanted."""
        names = [name for name, case in self._cases.items() if wanted(case)]
        return self.among(["base"] if "base" in names else names[:1])[0]

    def sweep(self, group: str, **labels: Any) -> list[Case]:
        """The cases of a sweep, or those at the given places on its axes."""
        return self.where(lambda c: c.group == group and labels.items() <= c.labels.items())


@dataclass(frozen=True)
class Claim:
    """What a paper says, where, with which figure, and how our results test it."""

    text: str
    source: str
    paper: str
    test: Callable[[Cases], Tested | Judged]
    noise: str = ""  # the least effect that counts, or the noise, in words
    why: str = ""  # the known cause, should it differ
    fitted: str = ""  # the input that was chosen to give this figure


class Claims(list[Claim]):
    """A study's claims. An instance decorates each test: `@claim(text, source, paper)`."""

    def __call__(
        self, text: str, source: str, paper: str, noise: str = "", why: str = "", fitted: str = ""
    ) -> Callable[[Any], Any]:
        def register(test: Callable[[Cases], Tested | Judged]) -> Any:
            self.append(Claim(text, source, paper, test, noise, why, fitted))
            return test

        return register


def near(ours: float, paper: float, within: float = 0.1) -> bool:
    """Whether a published figure is reproduced: by default, within a tenth of it."""
    return bool(abs(ours - paper) <= within * abs(paper))


@dataclass(frozen=True)
class Paper:
    """What the report of a published study opens with, where the paper's claims are tested."""

    question: str
    finding: str  # the paper's own, in our words
    main_claims: tuple[str, ...]  # how the text of each begins


@dataclass(frozen=True)
class Wording:
    """A study's own sentences for the opening of its report."""

    about: Callable[[Case], str]  # a case, to follow "In the case base, "
    against: Callable[[Case, Case], str]  # what more to say of the second case, against the first


@dataclass(frozen=True)
class Batching(Generic[P]):
    """How a study shares work between cases. A case that is not then `ok` is solved alone."""

    # Equal for cases that may share work, or None for a case that cannot.
    shape: Callable[[P], Hashable | None]
    # For each of some cases of one shape, a function that takes the place of `Study.solve`.
    prepare: Callable[[Sequence[P]], Sequence[Callable[[P, Context], Outcome]]]


@dataclass(frozen=True)
class Study(Generic[P]):
    """An exhibit or a claim that asks for a missing case is skipped, or marked `not run`."""

    title: str
    source: str
    schema: type[P]
    solve: Callable[[P, Context], Outcome]
    exhibits: Sequence[Callable[[Cases], Iterable[Exhibit]]] = ()
    claims: Sequence[Claim] = ()
    # Whether a case spreads its own blocks over the workers, in place of running on one.
    spreads: Callable[[P], bool] = lambda _: False
    # For `esm explain`: the case's game, or the first one if it has many.
    game: "Callable[[P], CompiledGame] | None" = None
    # How far its figures move between machines, which `esm compare` allows.
    noise: Sequence[Noise] = ()
    # The report's heading for each key of the summary, with its unit.
    measures: Mapping[str, str] = field(default_factory=dict)
    # Keys of the summary and names of figures with which the report opens; by default the first.
    highlights: Sequence[str] = ()
    # For `esm fit`. Its schema then has the key `fit`.
    fitting: Fitting | None = None
    # For small cases that are quicker to prepare together than one by one.
    batching: Batching[P] | None = None
    paper: Paper | None = None
    wording: Wording | None = None
    # What each variable of a case's dataset means.
    variables: Mapping[str, str] = field(default_factory=dict)
