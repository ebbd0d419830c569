"""How the thesis's claims are judged, on a coarse copy of its system."""

from dataclasses import replace

import pandas as pd
import pytest

from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Case, Cases, Context, NotRun
from esmarkets.studies.demand_subscription import STUDY
from esmarkets.studies.demand_subscription.report import figures, tables
from tests.studies.demand_subscription.small import THESIS_MENUS

COARSE = {"stages": 3, "weekends": False, "evaluation.paths": 20, "design.slices": 8}
COARSE |= {"design.subslices": 1, "solver.subscription_gap": 0.05}


@pytest.fixture(scope="module")
def base() -> Case:
    """Solved with the thesis's menus, but stored as if they had been designed."""
    study = make_plan("demand_subscription", ["thesis_menus"], COARSE).selected[0].parameters
    study = study.model_copy(update={"seasons": {"winter": [1]}})
    found = STUDY.solve(study, Context())
    parameters = study.model_dump(mode="json") | {"menus": {"psp": None, "mdsp": None}}
    rest = (found.summary, found.certificate, {}, 0.0, lambda: found.data)
    return Case("base", "base", {}, parameters, *rest)


def changed(case, name=None, labels=None, parameters=None, **arrays):
    return replace(
        case,
        name=name or case.name,
        group=(name or case.name).partition("[")[0],
        labels=labels or {},
        parameters=case.parameters | (parameters or {}),
        load=lambda: case.data.assign(arrays),
    )


def judged(text, *cases):
    return next(claim for claim in STUDY.claims if claim.text == text).test(Cases(cases))


def scored(*cases):
    found = set()
    for claim in STUDY.claims:
        try:
            claim.test(Cases(cases))
        except NotRun:
            continue
        found.add(claim)
    return found


def with_revenue(case, factor, *naming):
    """Multilevel subscription earns so many times what priority service does."""
    bills = case.data["service_cost"]
    return changed(case, *naming, service_cost=bills.copy(data=[[1], [factor]] * bills[0].values))


@pytest.mark.parametrize(
    ("at_base", "at_end", "verdict"),
    [(1.1, 1.2, "holds"), (0.9, 0.8, "differs"), (1.1, 0.9, "inconclusive")],
)
def test_a_verdict_covers_the_range(base, at_base, at_end, verdict):
    end = with_revenue(base, at_end, "range[end=scarce]", {"end": "scarce"})
    text = "Multilevel subscription raises the producer's revenue"
    found = judged(text, with_revenue(base, at_base), end)
    assert found.verdict == verdict
    assert ("differs with scarce" in found.why) == (verdict == "inconclusive")


def test_a_tiny_effect_shows_nothing(base):
    text = "Multilevel subscription raises the producer's revenue"
    found = judged(text, with_revenue(base, 1 + 1e-6))
    assert found.verdict == "inconclusive"
    assert found.ours.endswith("the plausible ranges were not run")


def test_typed_in_menus_and_other_systems_are_not_scored(base):
    dear = changed(base, "lost", {"value_of_lost_load": 3000}, {"value_of_lost_load": 3000})
    cases = [base, dear, changed(base, "thesis_menus")]
    assert scored(*cases) == set(STUDY.claims)
    assert all(claim.noise for claim in STUDY.claims)

    typed = [changed(c, None, c.labels, {"menus": THESIS_MENUS}) for c in cases]
    unscored = {claim.source for claim in set(STUDY.claims) - scored(*typed)}
    assert unscored == {"Table 3.3", "Table 3.4", "Table 3.10"}
    for other in ({"power_system": {"file": "a.yaml"}}, {"households": []}):
        assert not scored(*(changed(case, None, case.labels, other) for case in cases))


def test_the_thesis_figures_stand_beside_ours(base):
    def frames(exhibit) -> dict[str, pd.DataFrame]:
        return {table.name: table.frame for table in exhibit(Cases([base]))}

    menu = frames(tables.menus)["menu_mdsp"]
    assert menu["Thesis's price"].tolist() == menu["Price (EUR/kW-month)"].tolist()
    assert menu["Thesis's reliability (%)"].tolist() == menu["Reliability (%)"].tolist()
    savings = frames(tables.batteries)["batteries"]["Thesis's saving, PSP"]
    assert savings.tolist() == [25.73, 20.14, 22.63, 17.64]  # section 3.5.3.7
    homes = frames(tables.households)["households_psp"].loc["the thesis"]
    assert homes.loc["Total cost (EUR/month)", "type 8"] == 107.77
    marks = next(figures.household_results(Cases([base]))).canvas.axes[0].lines
    assert [line.get_xdata()[0] for line in marks] == [30.54, 28.88]


def test_the_rules_for_unused_prices_stand_side_by_side(base):
    rule = {"design.unused_price": "lowest"}, {"design": {"unused_price": "lowest"}}
    (table,) = tables.unused_price(Cases([base, with_revenue(base, 1, "other", *rule)]))
    change = table.frame.loc["Producer revenue (million EUR), MDSP less PSP"].to_dict()
    gain = (base.summary["mdsp_revenue"] - base.summary["psp_revenue"]) / 1e6
    assert change == pytest.approx({"proportional": gain, "lowest": 0}, abs=1e-5)
