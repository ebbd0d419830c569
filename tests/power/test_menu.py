import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets.power import menu
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model, strict_algebra

OPTIONS = pd.RangeIndex(2, name="option")
VALUE = xr.DataArray([10.0, 40.0, 100.0], [pd.RangeIndex(3, name="consumer")])
RELIABILITY = xr.DataArray([0.5, 1.0], [OPTIONS])
CHOSEN = xr.DataArray([[0, 0], [1, 0], [0, 1]], [VALUE.indexes["consumer"], OPTIONS])


@pytest.mark.parametrize(
    ("reliability", "prices"),
    [
        ([0.216, 0.942, 0.982, 0.997, 1], [0, 46.0, 52.8, 57.3, 58.3]),
        ([0.053, 0.929, 0.978, 0.997, 1], [0, 55.6, 64.0, 69.6, 70.6]),
    ],
)
def test_closed_form_gives_the_prices_of_tables_2_1_and_2_2(reliability, prices):
    ours = menu.closed_form_prices(reliability, [0, 63.4, 170.4, 292.2, 414])
    assert ours == pytest.approx(prices, abs=0.25)


@pytest.mark.parametrize("free", [False, True])
@strict_algebra()
def test_the_most_revenue_leaves_only_the_information_rent(free):
    model = linopy.Model()
    reliability = model.add_variables(RELIABILITY, RELIABILITY, name="reliability")
    price = model.add_variables(0, 100, coords=[OPTIONS], name="price")
    if free:
        choice, _, paid = menu.add_free_choice(model, VALUE, reliability, price, 100)
        menu.add_ordering_cuts(model, choice)
        model.add_constraints(choice.sum("consumer") == 1)
        model.add_objective(-paid.sum())
    else:
        menu.add_fixed_choice(model, VALUE, reliability, price, CHOSEN)
        model.add_objective(-price.sum())
    compiled = compile_model(model)
    prices = compiled.values(Highs(compiled.program).solve().x, "price")
    assert prices.values == pytest.approx([20, 70])
    assert menu.choose_afresh(VALUE, RELIABILITY, prices, CHOSEN).passed
    spoilt = menu.choose_afresh(VALUE, RELIABILITY, prices + np.array([0, 1]), CHOSEN)
    assert (spoilt.value, spoilt.where) == (pytest.approx(0.01), "consumer 2")


def test_a_huge_valuation_excuses_no_wrong_choice_of_a_small_one():
    price = xr.DataArray([20.1, 70], [OPTIONS])
    check = menu.choose_afresh(VALUE * [1, 1, 1e7], RELIABILITY, price, CHOSEN)
    assert not check.passed
    assert check.where == "consumer 1"


@pytest.mark.parametrize("noise", [0, 1e-9, -1e-9])
def test_rounding_decides_no_tie_between_options(noise):
    offer = VALUE * (1 + noise) * RELIABILITY - xr.DataArray([20, 70], [OPTIONS])
    assert menu.best_choice(offer).values.tolist() == [[0, 0], [1, 0], [1, 0]]
