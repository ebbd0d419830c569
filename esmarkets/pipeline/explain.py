"""A case's game laid open: its conditions, its exported model and its range of prices."""

from pathlib import Path

from esmarkets.errors import InputError
from esmarkets.pipeline.plan import Plan
from esmarkets.reporting.tables import flattened, to_text


def explain_case(
    plan: Plan, latex: bool, limit: int | None, export: Path | None, price_range: bool
) -> str:
    if plan.study.game is None:
        raise InputError(f"{plan.path}: the study {plan.study_name} is not built on Game")
    if len(plan.selected) > 1:
        names = ", ".join(case.name for case in plan.selected[:3])
        raise InputError(f"{plan.path}: choose one case with --case, such as {names}")
    parameters = plan.selected[0].parameters
    game = plan.study.game(parameters)
    if not (export or price_range):
        return game.describe(latex, limit)
    settings = getattr(parameters, "solver", None)
    result = game.solve(**settings.model_dump(include={"method", "time_limit"}) if settings else {})
    parts = []
    if export:
        result.export(export)
        parts.append(f"Wrote {export}")
    for market in game.kkt.markets if price_range else ():
        ranges = result.price_range(market).assign(found=result[market])
        frame = (
            (ranges if ranges.dims else ranges.expand_dims(market=[market])).to_dataframe().dropna()
        )
        spread = frame[frame["highest"] > frame["lowest"]]
        standing = ranges.attrs["standing"]
        parts.append(f"{market}: {len(spread)} of {len(frame)} prices are not unique ({standing})")
        parts += [to_text(flattened(spread))] if len(spread) else []
    return "\n".join(parts)
