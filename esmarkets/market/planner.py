"""The books as one planner's problem: an LP, a convex QP or a MILP with the least cost."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from esmarkets.errors import ModelError
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.part import Part
from esmarkets.solvers.labelled import compile_model, strict_algebra
from esmarkets.solvers.program import Program


@dataclass(frozen=True)
class PlannersProblem:
    program: Program
    columns: dict[str, np.ndarray]  # of each decision, in its shape

    def decisions(self, x: np.ndarray) -> dict[str, np.ndarray]:
        return {name: x[columns] for name, columns in self.columns.items()}


@strict_algebra()
def planners_problem(books: Books, parts: Iterable[Part]) -> PlannersProblem:
    """Minimise all costs that steer decisions, subject to all constraints and markets.

    Payments cancel out between the sides, so its optimum is the competitive equilibrium.
    """
    if books.time.rolling:
        raise ModelError("a planner sees the whole horizon; remove `rolling`")
    if books.has_strike.any():
        raise ModelError("a planner knows no prices, and so no `strike`; solve it as a game")
    model = Algebra(books, slice(None))
    for name in books.markets:
        model.linopy.add_constraints(model.clearing(name), name=f"market {name}")
    for part in parts:
        part.constrain(model)
    limits = [model.joint_limits, *(problem.limits for problem in model.problems.values())]
    for number, named in enumerate(limits):
        for name, constraint in named.items():
            model.linopy.add_constraints(constraint, name=f"{number} {name}")
    costs = [cost.sum() for problem in model.problems.values() for cost in problem.costs]
    model.linopy.add_objective(sum(costs, 0 * model["output"].sum()))

    program = compile_model(model.linopy).program
    columns = {decision.name: model[decision.name].labels.values for decision in model.decisions}
    lower, upper = np.zeros((2, len(program.cost)))
    for decision in model.decisions:
        lower[columns[decision.name]] = decision.lower.values
        upper[columns[decision.name]] = decision.upper.values
    return PlannersProblem(replace(program, lower=lower, upper=upper), columns)
