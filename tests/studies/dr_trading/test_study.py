"""The study as a user meets it: configs, files, mistakes and reports."""

import re
from pathlib import Path

import pandas as pd
import pytest

import esmarkets
from esmarkets.errors import InputError
from esmarkets.pipeline.bundled import copy_bundled
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.dr_trading.solve import solve
from tests.marks import needs_symlinks
from tests.studies.dr_trading.settings import ONE_CASE, ledger, solved

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "docs" / "studies" / "dr_trading.md"
ONE_DAY = {"periods": {"spring": {"start": "2012-04-23", "days": 1}}}
HEADER = "side,delivery,volume,price,posted,withdrawn\n"
GOOD = "buy,2012-04-23 10:00,10,50,2012-04-23 07:00,\n"


def documented(opening):
    blocks = re.findall(r"```\w*\n(.*?)```", PAGE.read_text(), re.DOTALL)
    return next(block for block in blocks if block.startswith(opening))


def refusal(overrides):
    with pytest.raises(InputError) as caught:
        make_plan(ONE_CASE, ["base"], overrides)
    return str(caught.value)


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (
            "buy,2012-04-23 10:00,10,50,2012-04-23 07:00,2012-04-23 06:00",
            "column 'withdrawn'.*before the offer is posted",
        ),
        ("sell,2012-04-23 10:00,-3,50,2012-04-23 07:00,", "column 'volume'.*greater than 0"),
        ("bid,2012-04-23 10:00,3,50,2012-04-23 07:00,", "column 'side'.*'buy' or 'sell'"),
        ("buy,2012-04-23 10:15,3,50,2012-04-23 07:00,", "column 'delivery'.*whole hour"),
        ("buy,2012-04-23 10:00,3,50,2012-04-23 11:00,", "column 'posted'.*after delivery"),
        ("buy,23/04/2012 10:00,3,50,2012-04-23 07:00,", "column 'delivery'.*write a time such as"),
        ("buy,2012-04-23 10:00,3,50,1335164400,", "column 'posted'.*write a time such as"),
    ],
)
def test_a_bad_offer_is_named_with_its_row(tmp_path, row, complaint):
    (path := tmp_path / "offers.csv").write_text(f"{HEADER}{GOOD}{row}\n")
    assert re.search(
        f"offers.csv, row 3, {complaint}", refusal({"order_book": {"file": str(path)}})
    )


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        (
            {"distributions.base.full.5": 0.5},
            r"distributions.base: row 6 \(05:00\).*add up to 0.565",
        ),
        ({"distributions.base": {"full": 1.5, "none": -0.5}}, "row 1 .*negative"),
        ({"distributions.base.half": [0.1, 0.2]}, "has 2 values"),
        ({"distributions.base.ful": 0}, "did you mean 'full'"),
        ({"distribution": "extrem"}, "did you mean 'extreme'"),
        ({"resource.scenarios.low": 0.3}, "resource.scenarios: .*add up to 1.05"),
        ({"resource.products.P1.duration": 4}, "has 3 shares"),
        ({"resource.rest": 0}, "resource.rest"),
        ({"periods.June.start": "2012-04-29"}, "overlaps 'April'"),
        ({"periods.December.days": 16}, "cover the period 'December'.*no row for 2012-12-31 23:00"),
        ({"prices.up": [40, 50]}, "prices.up: has no dates"),
        ({"prices.up": 0}, "prices.up: is 0 at 2012-04-15 22:00 UTC, below the day-ahead"),
        ({"timezone": "Europe/Copenhagn"}, "did you mean 'Europe/Copenhagen'"),
        ({"order_book.sed": 1}, "did you mean 'seed'"),
        ({"order_book": {"seed": 1}}, "write {synthetic: order_book"),
    ],
)
def test_bad_settings_are_named(overrides, complaint):
    assert re.search(complaint, refusal(overrides))


def test_offers_for_other_dates_are_not_ignored_in_silence(tmp_path):
    (path := tmp_path / "offers.csv").write_text(HEADER + GOOD.replace("2012", "2019"))
    assert "no delivery within the periods" in refusal({"order_book": {"file": str(path)}})


def test_a_crossing_by_rounding_is_clipped_and_reported():
    outcome = solved(days=1, prices={"day_ahead": 30, "up": 29.6, "down": 20})
    assert (outcome.data.up_price == 30).all()
    assert "24 hours, by at most 0.4 EUR/MWh" in outcome.certificate.notes["clipped"]


def test_only_a_generated_book_is_labelled_synthetic(tmp_path):
    (path := tmp_path / "offers.csv").write_text(HEADER + GOOD)
    for overrides, labelled in (({}, True), ({"order_book": {"file": str(path)}}, False)):
        case = make_plan(ONE_CASE, ["base"], overrides).selected[0]
        assert ("order_book" in case.synthetic) is labelled


@pytest.mark.slow
def test_every_exhibit_and_claim_from_a_short_run(tmp_path):
    seeds = [f"seeds[strategy={s},seed={n}]" for s in ("intraday_only", "perfect") for n in (0, 1)]
    cases = ["base", "markets", "distributions", "averaged_forecast", *seeds]
    cases += [f"horizons[markets=both,horizon={hours}]" for hours in (2, 7, 24)]
    cases += [f"{g}[markets=both,resource.rest=1]" for g in ("rests", "priced_rests")]
    results = esmarkets.run("dr_trading", cases=cases, overrides=ONE_DAY, out=tmp_path, jobs=1)
    assert not results.manifest["problems"]
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="case")
    assert summary.certified.all()
    entries = pd.read_csv(tmp_path / "tables" / "ledger.csv")
    assert entries["Amount (EUR)"].sum() == pytest.approx(summary.revenue["base"])
    weekly = pd.read_csv(tmp_path / "tables" / "revenue_by_strategy.csv")
    assert weekly["Both, perfect forecast"][0] == pytest.approx(summary.revenue["base"] * 7)
    assert {path.stem for path in (tmp_path / "figures").glob("*.png")} == {
        *("products", "distributions", "revenue_by_strategy", "revenue_by_distribution"),
        *("forecast_gain", "revenue_by_source", "schedule", "horizons", "seeds"),
        "rests",
    }
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert "not run" not in set(claims.verdict)
    assert claims.noise.notna().all() and claims.why[claims.verdict != "holds"].notna().all()


def test_the_real_config_says_where_to_get_its_files(tmp_path):
    copy_bundled(tmp_path)
    with pytest.raises(InputError) as caught:
        make_plan(tmp_path / "configs" / "dr_trading_real.yaml", ["base"])
    for name in ("Elspotprices", "RegulatingBalancePowerdata"):
        assert re.search(f"{name}.*csv.*energidataservice.dk/.*/{name}", str(caught.value))


@needs_symlinks
def test_the_real_config_runs_on_raw_energinet_files(tmp_path, shared):
    copy_bundled(tmp_path)
    (tmp_path / "data").symlink_to(shared / "data")
    config = tmp_path / "configs" / "dr_trading_real.yaml"
    (tmp_path / "offers.csv").write_text(documented("side,"))
    autumn = {"periods": {"autumn": {"start": "2019-10-26", "days": 3}}}
    outcome = solve(make_plan(config, ["base"], autumn).selected[0].parameters, Context())
    assert outcome.certificate.certified

    spot = next(shared.glob("data/denmark/Elspot*"))
    raw = pd.read_csv(spot, sep=";", decimal=",", index_col="HourUTC")
    bids = ledger(outcome).query("source == 'day_ahead'")
    assert len(bids) > 10
    assert list(bids.price) == list(raw.SpotPriceEUR[bids.delivery.dt.strftime("%Y-%m-%d %H:%M")])

    own = {"order_book": {"file": str(tmp_path / "offers.csv")}}
    book = make_plan(config, ["base"], own).selected[0].parameters.order_book
    assert [str(offer.delivery) for offer in book] == ["2019-04-23 10:00:00"] * 3
