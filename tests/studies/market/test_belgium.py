import pytest

from esmarkets.pipeline.plan import make_plan
from tests.marks import needs_symlinks
from tests.studies.market.belgium import saved_in
from tests.studies.market.markets import solved


@pytest.mark.slow
@needs_symlinks
def test_the_tutorials_configs_are_valid_and_a_week_of_it_is_near_observed_prices(shared, tmp_path):
    system = saved_in(tmp_path, shared / "data")
    studies = {make_plan(path).study_name for path in tmp_path.glob("*.yaml") if path != system}
    assert len(studies) == 3
    week = solved(power_system=str(system), start="2015-03-02", hours=168)
    assert abs(week.summary["price_bias"]) < 10
    assert week.summary["price_correlation"] > 0.3
