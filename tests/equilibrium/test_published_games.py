import json

import numpy as np
import pytest

from esmarkets import NoSolution
from esmarkets.solvers import scip
from tests.equilibrium.problems import mcp_game, nash_game


@pytest.fixture(scope="module")
def published(shared):
    problems = json.loads((shared / "reference" / "published_problems.json").read_text())
    games = [(p, nash_game(p)) for p in problems if p["kind"] == "nash"]
    games += [
        (p, mcp_game(p["M"], p["q"], p["lb"], p["ub"])) for p in problems if p["kind"] == "mcp"
    ]
    assert len(games) == 10
    return games


@pytest.mark.parametrize(
    ("method", "warm_start"), [("auto", True), ("convex", True), ("milp", True), ("milp", False)]
)
def test_published_answers(published, method, warm_start, monkeypatch):
    monkeypatch.setattr(scip, "available", lambda: False)
    for problem, game in published:
        expected = problem["expected"]
        if method == "convex" and "nonmonotone" in problem["tags"]:
            continue
        if expected.get("status") == "infeasible":
            with pytest.raises(NoSolution):
                game.solve(method, warm_start=warm_start)
            continue
        result = game.solve(method, warm_start=warm_start, best_replies=True)
        assert result.certificate.certified, problem["name"]
        for name, value in (expected.get("values", {}) | expected.get("prices", {})).items():
            assert float(result[name]) == pytest.approx(value, abs=1e-6), problem["name"]
        if problem["kind"] == "mcp":
            z, wanted = result["z"].values, np.array(expected["z"], dtype=float)
            assert z == pytest.approx(np.where(np.isnan(wanted), z, wanted), abs=1e-6)
            function = np.array(problem["M"]) @ z + problem["q"]
            assert function.min() > -1e-7
            assert function @ z == pytest.approx(0, abs=1e-6)
