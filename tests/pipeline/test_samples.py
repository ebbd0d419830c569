"""Monte Carlo cases: their draws, their mistakes and their report."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esmarkets import run
from esmarkets.errors import InputError
from esmarkets.pipeline.plan import make_plan
from esmarkets.reporting.samples import influence


def sample(keys, size=400, seed=1, beside=""):
    return f"cases:\n  draws: {{{beside}sample: {{size: {size}, seed: {seed}, keys: {{{keys}}}}}}}"


def drawn(file, key="x"):
    return np.array([getattr(case.parameters, key) for case in make_plan(file).selected])


@pytest.mark.parametrize(
    ("stated", "mean", "deviation"),
    [
        ("uniform: [15, 45]", 30, 30 / 12**0.5),
        ("normal: [30, 4]", 30, 4),
        ("lognormal: [30, 6]", 30, 6),
        ("triangular: [0, 3, 12]", 5, 6.5**0.5),
        ("beta: [2, 6]", 0.25, (12 / 576) ** 0.5),
        ("weibull: [2, 10]", 5 * math.pi**0.5, 10 * (1 - math.pi / 4) ** 0.5),
        ("integers: [1, 4]", 2.5, 1.25**0.5),
        ("choice: [0, 10]", 5, 5),
        ("normal: [0, 1], within: [0, 99]", (2 / math.pi) ** 0.5, (1 - 2 / math.pi) ** 0.5),
    ],
)
def test_draws_have_the_mean_and_the_spread_of_their_distribution(config, stated, mean, deviation):
    values = drawn(config(sample(f"x: {{{stated}}}")))
    assert (values.mean(), values.std()) == (approx(mean, rel=5e-3), approx(deviation, rel=2e-2))


def test_each_slice_of_a_distribution_gets_one_draw(config):
    values = drawn(config(sample("x: {normal: [30, 4]}", size=50)))
    assert sorted(int(50 * NormalDist(30, 4).cdf(value)) for value in values) == list(range(50))


def test_draws_depend_on_the_seed_and_not_on_the_order_of_keys(config):
    keys = ["x: {uniform: [0, 9]}", "gap: {uniform: [0, 1]}"]
    first = drawn(config(sample(", ".join(keys), size=20)))
    assert (drawn(config(sample(", ".join(keys[::-1]), size=20))) == first).all()
    assert (drawn(config(sample(", ".join(keys), size=20, seed=2))) != first).all()


def test_each_place_of_a_sweep_gets_the_same_draws(config):
    file = config(sample("x: {uniform: [0, 9]}", size=3, beside="sweep: {blocks: [0, 2]}, "))
    assert make_plan(file).names[2:4] == ["draws[blocks=0,draw=3]", "draws[blocks=2,draw=1]"]
    assert drawn(file)[:3].tolist() == drawn(file)[3:].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (sample("x: {unifrom: [1, 2]}"), "toy.yaml:3: sample.keys.x: .* did you mean 'uniform'"),
        (sample("x: {uniform: [2, 1]}"), r"uniform: \[least, most\]`, with the least below"),
        (sample("x: {normal: [1, 0]}"), "a standard deviation above 0"),
        (sample("x: {normal: [1, a]}"), r"write `normal: \[mean, standard deviation\]`"),
        (sample("x: [1, 2]"), "give one of uniform, normal"),
        (sample("x: {uniform: [1, 2], within: [3, 4]}"), "around values that the distribution has"),
        (sample("x: {uniform: [1, 2]}", size=1.5), "sample.size: give the number of draws"),
        (sample("x: {uniform: [1, 2]}", size=10**12), "the limit is 10,000"),
        (sample("x: {uniform: [1, 2]}", beside="x: 3, "), "x: is both drawn and set"),
        (sample("y: {uniform: [1, 2]}"), "y: unknown key"),
        (sample("x: {normal: [0, 1]}"), r"x: is -.*add `within: \[least, most\]` \(case draws"),
    ],
)
def test_a_mistake_is_told_once_with_its_remedy(config, text, expected):
    with pytest.raises(InputError, match=expected) as caught:
        make_plan(config(text))
    assert len(str(caught.value).splitlines()) == 1


def test_influence_is_each_inputs_share_of_the_variance():
    random = np.random.default_rng(0)
    inputs = pd.DataFrame(random.uniform(-1, 1, (4000, 3)), columns=["a", "b", "idle"])
    inputs["name"] = random.choice(["low", "high"], 4000)
    # The variances of the terms are 4/3, 16 × 4/45 and 1.
    total = -2 * inputs["a"] + 4 * inputs["b"] ** 2 + 2 * (inputs["name"] == "high")
    found = influence(inputs, total.to_frame("y")).loc["y"]
    parts = np.array([4 / 3, 64 / 45, 0, 1])
    assert found["Share of variance (%)"].values == approx(100 * parts / parts.sum(), abs=2.5)
    assert found["Rank correlation"].values[:3] == approx([-0.59, 0, 0], abs=0.05)


@pytest.mark.slow
def test_the_report_shows_the_spread_and_says_which_draws_failed(config):
    keys = "x: {uniform: [0, 10]}, infeasible: {choice: [false, false, false, true]}"
    results = run(config(sample(keys, size=80)), out="out", jobs=1)
    summary = pd.read_csv("out/summary.csv").dropna(subset="y")
    assert summary["y"].values == approx(summary["x"].values ** 2)
    spread = pd.read_csv("out/tables/sample_draws.csv", index_col="Figure").loc["Y"]
    assert (spread["Draws"], spread["50 %"]) == (60, approx(summary["y"].median()))
    effects = pd.read_csv("out/tables/sample_draws_influence.csv", index_col="Input")
    assert effects.loc["x", "Rank correlation"] == 1
    assert "60 draws of draws that have a result; 20 have none" in results.report.read_text("utf-8")
    assert "figures/sample_draws_influence.png" in results.manifest["files"]
