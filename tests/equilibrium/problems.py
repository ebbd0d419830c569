"""Games built from plain data, for tests."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets import Bilevel, Game
from esmarkets.solvers.labelled import strict_algebra


@strict_algebra()
def mcp_game(matrix, constant, lower, upper):
    game, index = Game(), pd.RangeIndex(len(constant), name="i")
    bounds = (
        xr.DataArray([default if b is None else b for b in side], [index])
        for side, default in ((lower, -np.inf), (upper, np.inf))
    )
    z = game.model.add_variables(*bounds, name="z")
    coefficients = xr.DataArray(np.array(matrix, dtype=float), [index, index.rename("j")])
    function = (coefficients * z.rename(i="j")).sum("j") + xr.DataArray(constant, [index])
    game.add_condition(z, function)
    return game


def linear(terms, variables):
    return sum(value * variables[name] for name, value in terms.items())


def constraint(row, variables):
    return linear(row["terms"], variables).to_constraint(row["sense"], row["rhs"])


@strict_algebra()
def nash_game(problem):
    game, variables = Game(), {}
    for player in problem["players"]:
        for name, bounds in player["variables"].items():
            lower = -np.inf if bounds["lb"] is None else bounds["lb"]
            upper = np.inf if bounds["ub"] is None else bounds["ub"]
            variables[name] = game.model.add_variables(lower, upper, name=name)
    for row in problem["clearing"]:
        variables[row["price"]] = game.add_market(row["price"], constraint(row, variables))
    for player in problem["players"]:
        objective = [value * variables[a] * variables[b] for a, b, value in player["quadratic"]]
        game.add_player(
            player["name"],
            [variables[name] for name in player["variables"]],
            subject_to={
                f"row{i}": constraint(r, variables) for i, r in enumerate(player["constraints"])
            },
            **{f"{player['sense']}imize": [*objective, linear(player["linear"], variables)]},
        )
    return game


@strict_algebra()
def two_firms(demand=(50.0, 150.0), weight=(1.0, 1.0), **market):
    """Firm a sells up to 100 at a cost of 20; firm b's marginal cost equals its output."""
    game, hours = Game(), pd.RangeIndex(len(demand), name="hour")
    demand, weight = xr.DataArray(list(demand), [hours]), xr.DataArray(list(weight), [hours])
    a = game.model.add_variables(lower=0, coords=[hours], name="a")
    b = game.model.add_variables(lower=0, upper=500, coords=[hours], name="b")
    price = game.add_market("energy", a + b == game.add_parameter("demand", demand), **market)
    profit = (weight * (price * a - 20 * a)).sum()
    game.add_player("a", variables=[a], maximize=profit, subject_to={"capacity": a <= 100})
    game.add_player("b", variables=[b], minimize=(weight * (0.5 * b * b - price * b)).sum())
    return game


@strict_algebra()
def bilevel(stated, row_scale=1.0, slack_bound=np.inf):
    """A problem in the layout of the published ones, with its rows rescaled or far bounds added."""
    problem, variables = Bilevel(), {}
    for name, given in stated["variables"].items():
        lower = -slack_bound if given["lb"] is None else given["lb"]
        upper = slack_bound if given["ub"] is None else given["ub"]
        variables[name] = problem.model.add_variables(lower, upper, name=name)

    def level(name):
        given, own = stated[name], stated["variables"].items()
        objective = [value * variables[a] * variables[b] for a, b, value in given["quadratic"]]
        objective += [linear(given["linear"], variables), given["constant"]]
        rows = {}
        for number, row in enumerate(given["constraints"]):
            scale = row_scale if number % 2 == 0 and "name" not in row else 1.0
            terms = {key: scale * value for key, value in row["terms"].items()}
            row = row | {"terms": terms, "rhs": scale * row["rhs"]}
            rows[row.get("name", f"row{number}")] = constraint(row, variables)
        return {
            "variables": [variables[key] for key, value in own if value["level"] == name],
            "subject_to": rows,
            f"{given['sense']}imize": objective,
        }

    problem.set_follower(**level("lower"))
    for name, dual in stated.get("duals", {}).items():
        variables[name] = problem.dual(dual["constraint"])
    problem.set_leader(**level("upper"))
    return problem
