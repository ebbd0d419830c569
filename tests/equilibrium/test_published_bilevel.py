import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import Bilevel, NoSolution
from esmarkets.solvers import scip
from esmarkets.solvers.labelled import strict_algebra
from tests.equilibrium.problems import bilevel
from tests.marks import slow_after


@pytest.mark.parametrize(
    "variant",
    slow_after(
        1, [{}, {"row_scale": 1e6}, {"row_scale": 1e-6, "slack_bound": 1e5}, {"slack_bound": 1e9}]
    ),
)
def test_published_answers(shared, variant, monkeypatch):
    published = json.loads((shared / "reference" / "published_problems.json").read_text())
    published = [stated for stated in published if stated["kind"] == "bilevel"]
    assert len(published) == 16
    for stated in published:
        problem, expected = bilevel(stated, **variant), stated["expected"]
        for method, has_scip in (("auto", False), ("auto", True), ("sos1", True)):
            monkeypatch.setattr(scip, "available", lambda has_scip=has_scip: has_scip)
            if expected.get("status") == "infeasible":
                with pytest.raises(NoSolution):
                    problem.solve(method)
            else:
                result, name = problem.solve(method), (stated["name"], method, has_scip)
                assert result.certificate.certified, name
                assert result.objective == pytest.approx(expected["upper_objective"]), name
                for key, value in expected["values"].items():
                    found = float(result["balance" if key == "price" else key])
                    assert found == pytest.approx(value, abs=1e-5), name


@strict_algebra()
def best_reply(case):
    """The market of Ye et al., with the strategic producer's mark-ups as the leader's choice."""
    problem, hours = Bilevel(), pd.RangeIndex(case["T"], name="hour")
    blocks, add = pd.RangeIndex(2, name="block"), problem.model.add_variables
    markup = add(1, case["kmax"], coords=[hours], name="markup")
    net, welfare, own, rows = dict.fromkeys(case["nodes"], 0), [], [], {}
    for number, producer in enumerate(case["producers"]):
        cost, capacity = (xr.DataArray(producer[key], [blocks]) for key in ("cost", "cap"))
        own.append(add(0, capacity, coords=[hours, blocks], name=f"output{number}"))
        strategic = number == case["strategic_producer"]
        factor = markup if strategic else xr.DataArray(case["k_fixed"][number], [hours])
        welfare.append(-(own[-1] * cost * factor).sum())
        net[producer["node"]] += own[-1].sum("block")
        if strategic:
            node, output, true_cost = producer["node"], own[-1], cost
    for number, demand in enumerate(case["demands"]):
        bid, size = (xr.DataArray(demand[key], [hours, blocks]) for key in ("price", "qty"))
        served = add(0, size, name=f"served{number}")
        shift, total = add(coords=[hours], name=f"shift{number}"), served.sum("block")
        rows[f"neutral{number}"] = shift.sum() == 0
        rows[f"in{number}"] = shift <= demand["alpha"] * total
        rows[f"out{number}"] = shift >= -demand["alpha"] * total
        own += [served, shift]
        welfare.append((bid * served).sum())
        net[demand["node"]] -= total + shift
    for number, line in enumerate(case["lines"]):  # radial, so flows need no angles
        limit = line["cap"] or np.inf
        own.append(add(-limit, limit, coords=[hours], name=f"flow{number}"))
        net[line["a"]] -= own[-1]
        net[line["b"]] += own[-1]
    rows |= {f"node{name}": surplus == 0 for name, surplus in net.items()}
    problem.set_follower(own, maximize=welfare, subject_to=rows)
    price = -problem.dual(f"node{node}")
    problem.set_leader([markup], maximize=[price * output, -true_cost * output])
    return problem


@pytest.mark.parametrize("method", slow_after(1, ["auto", "big_m"]))
def test_best_replies(shared, method):
    for case in json.loads((shared / "reference" / "best_replies.json").read_text())["cases"]:
        result = best_reply(case).solve(method)
        assert result.certificate.certified
        assert result.objective == pytest.approx(case["optimistic_profit"], rel=1e-6)
