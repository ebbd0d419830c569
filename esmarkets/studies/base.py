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
from esmarkets.reporting.words import short_keys
from esmarkets.studies.fitting import Fitting

if TYPE_CHECKING:
    from esmarkets.equilibrium.game import CompiledGame

P = TypeVar("P", bound=Schema)
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Piece = tuple[xr.Dataset, Certificate]
Tested = tuple[str, bool]  # our figure in words, and whether the paper's claim holds


class SolverSettings(Schema):
    """Limits on the solver."""

    time_limit: Positive = 60
    """Seconds for each single solve."""


class GameSolverSettings(SolverSettings):
    """How the equilibrium is sought, and for how long."""

    method: Literal["auto", "convex", "milp"] = "auto"
    """`auto` takes the quickest route in the manual's Methods. `milp` always solves the MILP."""


@dataclass(frozen=True)
class Outcome:
    """A solved case.

    Args:
        data: All that its tables and figures need. `labelled` gives each variable its unit.
        summary: Its headline figures, which become a row of `summary.csv`.
        certificate: Its proof.
        remarks: Notes for the user. Each `WarningText` among them is a warning.
    """

    data: xr.Dataset
    summary: Mapping[str, float]
    certificate: Certificate
    remarks: Sequence[str] = ()


def labelled(units: Mapping[str, str], **arrays: Any) -> xr.Dataset:
    """A dataset of some `arrays`, each with the unit that `units` has for its name."""
    data = xr.Dataset(arrays)
    return data.assign({name: data[name].assign_attrs(units=units[name]) for name in arrays})


class Context:
    """The pipeline's services to a case. This plain one runs serially and stores nothing."""

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply a module-level `function` to all `items`, in parallel if `Study.spreads`."""
        return [function(item) for item in items]

    def blocks(
        self, name: str, function: Callable[[Item], Piece], items: Sequence[Item]
    ) -> Iterator[tuple[int, Piece]]:
        """Like `map`, for the blocks of a case. It shows progress, and a resumed run reuses them.

        Args:
            name: Sets these blocks apart from the case's other blocks.
            function: Gives a dataset and its certificate for one item.
            items: One for each block.

        Returns:
            Each block's position and answer, in the order in which they finish.
        """
        return enumerate(map(function, items))

    def shared(self, key: Any, compute: Callable[[], Outcome]) -> Outcome:
        """Compute once what several cases need.

        Args:
            key: Schemas and plain data that determine the outcome.
            compute: Called only if no case has yet stored an outcome under this key.
        """
        return compute()

    def save_checkpoint(self, state: xr.Dataset) -> None:
        """Keep the `state` of this case, for a later run to resume from."""

    def load_checkpoint(self) -> xr.Dataset | None:
        """The state that an interrupted run saved for this case, if any."""
        return None

    def progress(self, message: str) -> None:
        """Show a `message` on how far a long case has come."""


class NotRun(LookupError):
    """An exhibit or a claim needs a case that has no result."""


@dataclass(frozen=True)
class Case:
    """A stored result that passed its checks, or is approximate.

    Attributes:
        name: Such as `base`, or `foresight[horizon=2]`.
        group: Its name in the config, which the cases of a sweep share.
        labels: Its value on each axis of the sweep.
        parameters: Its config keys, as plain data.
        summary: Its headline figures.
        certificate: Its proof.
        synthetic: A note on each key whose data is invented.
        seconds: How long it took to solve.
        fitted: A note on each key that was fitted.
    """

    name: str
    group: str
    labels: Mapping[str, Any]
    parameters: Mapping[str, Any]
    summary: Mapping[str, float]
    certificate: Certificate
    synthetic: Mapping[str, str]
    seconds: float
    load: Callable[[], xr.Dataset] = field(repr=False)
    fitted: Mapping[str, str] = field(default_factory=dict)

    @property
    def place(self) -> str:
        """Its values in a sweep, with keys cut short: `battery.capacity = 400, policy = smart`."""
        keys = short_keys(list(self.labels))
        values = (str(v).lower() if isinstance(v, bool) else v for v in self.labels.values())
        return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))

    @property
    def title(self) -> str:
        """Its name as people read it."""
        return f"{self.group}: {self.place}" if self.labels else self.name

    @cached_property
    def data(self) -> xr.Dataset:
        """Its dataset, which is read on first use."""
        return self.load()


class Cases:
    """The cases that have a result. `cases["base"]` is one, and iterating gives them all.

    Asking for a case that is missing skips the exhibit or the claim.

    Attributes:
        used: The cases that were read so far. An exhibit carries their caveats.
    """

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
        """The cases with these `names` that have a result. There must be `at_least` so many."""
        found = [self._cases[name] for name in names if name in self._cases]
        if len(found) < at_least:
            raise NotRun
        self.used.update((case.name, case) for case in found)
        return found

    def where(self, wanted: Callable[[Case], bool], at_least: int = 1) -> list[Case]:
        """The cases for which `wanted` is true. There must be `at_least` so many."""
        return self.among((name for name, case in self._cases.items() if wanted(case)), at_least)

    def main(self, wanted: Callable[[Case], bool] = lambda _: True) -> Case:
        """The case to show in detail: `base`, or else the first, of those that are `wanted`."""
        names = [name for name, case in self._cases.items() if wanted(case)]
        return self.among(["base"] if "base" in names else names[:1])[0]

    def sweep(self, group: str, **labels: Any) -> list[Case]:
        """The cases of the sweep `group`, or only those with these `labels` on its axes."""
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
        """A decorator that adds a claim. The function that it decorates tests the `Cases`.

        That function returns our figure in words and whether the claim holds, or a `Judged`.

        Args:
            text: What the paper says.
            source: Where it says so.
            paper: The paper's figure, in words.
            noise: The least effect that counts, in words.
            why: The known cause, should our result differ.
            fitted: The input that was chosen to give this figure, if any.
        """

        def register(test: Callable[[Cases], Tested | Judged]) -> Any:
            self.append(Claim(text, source, paper, test, noise, why, fitted))
            return test

        return register


def near(ours: float, paper: float, within: float = 0.1) -> bool:
    """Whether `ours` is `within` a fraction of the figure in the `paper`: by default, 10 %."""
    return bool(abs(ours - paper) <= within * abs(paper))


@dataclass(frozen=True)
class Paper:
    """What the report of a published study opens with, where the paper's claims are tested.

    Args:
        question: What the paper asks.
        finding: Its answer, in our words.
        main_claims: How the text of each main claim begins.
    """

    question: str
    finding: str
    main_claims: tuple[str, ...]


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
    """All that the runner needs to know of a study.

    An exhibit that asks for a missing case is skipped, and such a claim is marked `not run`.

    Args:
        title: The report's heading.
        source: The paper, or other origin, of its model.
        schema: Its config keys.
        solve: Solves one case, from its parameters and a `Context`.
        exhibits: Functions that each yield tables and figures from the `Cases`.
        claims: The paper's claims, with their tests.
        spreads: Whether a case spreads its own work over the workers, in place of running on one.
        game: For `esm explain`: the case's game, or its first game if it has many.
        noise: How far its figures move between machines. `esm compare` allows that much.
        measures: The report's heading for each key of the summary, with its unit.
        highlights: The summary's keys and the figures with which the report opens.
        fitting: What `esm fit` needs. The schema then has the key `fit`.
        batching: For small cases that are quicker to prepare together than one by one.
        paper: The paper's question and finding, with which the report opens.
        wording: The study's own sentences for the opening of its report.
        variables: What each variable of a case's dataset means.
    """

    title: str
    source: str
    schema: type[P]
    solve: Callable[[P, Context], Outcome]
    exhibits: Sequence[Callable[[Cases], Iterable[Exhibit]]] = ()
    claims: Sequence[Claim] = ()
    spreads: Callable[[P], bool] = lambda _: False
    game: "Callable[[P], CompiledGame] | None" = None
    noise: Sequence[Noise] = ()
    measures: Mapping[str, str] = field(default_factory=dict)
    highlights: Sequence[str] = ()
    fitting: Fitting | None = None
    batching: Batching[P] | None = None
    paper: Paper | None = None
    wording: Wording | None = None
    variables: Mapping[str, str] = field(default_factory=dict)
