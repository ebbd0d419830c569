import numpy as np
import pytest

from esmarkets.power.indexes import aveli, dudi, gpdi, mii


def test_lerner_index_averages_ratios_and_leaves_out_zero_prices():
    assert aveli([50, 100, 0], [40, 50, 0]) == pytest.approx((0.2 + 0.5) / 2)
    assert aveli([50, 100], [40, 50], weights=[3, 1]) == pytest.approx(0.275)
    assert np.isnan(aveli([0], [0]))


def test_deviations_compare_totals():
    assert gpdi([[30, 90]], [[20, 80]]) == pytest.approx(0.2)
    assert dudi([90], [100]) == mii([40, 50], [50, 50]) == pytest.approx(-0.1)
    assert np.isnan(gpdi([1], [0]))
