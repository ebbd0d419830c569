"""Small markets of one shape have their games stated together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import partial

from esmarkets.market.quick.stacking import shape_of, stacked_games
from esmarkets.studies.base import Batching, Context, Outcome
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system.checks import rows_of

_MOST_SIZE = 5_000  # steps × rows of the tables, beyond which solving outweighs stating


def likely_shape(study: Market) -> Hashable | None:
    """A quick guess. `prepare` looks closer."""
    division, rows = study.division, rows_of(study)
    is_plain = not (study.rolling or study.foresees or study.commitment != "none")
    is_linear = all(consumer.curve == "linear" for consumer in study.all_consumers)
    is_small = len(division.blocks) == 1 and division.most_steps * rows <= _MOST_SIZE
    if not (is_plain and is_linear and is_small and division.linkage.periods_are_apart):
        return None
    conduct = tuple(firm.conduct for firm in study.all_firms)
    return division.linkage, division.most_steps, rows, conduct


def prepare(studies: Sequence[Market]) -> list[Callable[[Market, Context], Outcome]]:
    models, by_shape = [study.market_model() for study in studies], defaultdict(list)
    for model in models:
        by_shape[shape_of(model.books, model.parts)].append(model)
    for alike in (alike for alike in by_shape.values() if alike[1:]):
        with suppress(LookupError, ValueError):  # then each states its own game
            games = list(stacked_games([(model.books, model.parts) for model in alike]))
            for model, game in zip(alike, games, strict=True):
                model.play_on(game)
    return [partial(solve, model=model) for model in models]


BATCHING = Batching(likely_shape, prepare)
