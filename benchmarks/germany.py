"""The German backcast: 2019, the same fitted values on 2017, and the time of the fit.

Usage: python benchmarks/germany.py [2019 | 2017 | fit]...
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml
from measure import ESM, ROOT, Measured, process, show

from esmarkets import Results

DATA = ROOT.parent / "shared/data/germany"
OUTPUT = {"uranium": "nuclear"} | {fuel: fuel for fuel in ("lignite", "hard coal", "natural gas")}


def of_2019() -> dict[str, Any]:
    text = (ROOT / "configs/germany_real.yaml").read_text("utf-8")
    config = yaml.safe_load(text.replace("../data/germany", str(DATA)))
    return config | {"cases": {"base": {}}, "observed_output": observed_output(2019)}


def observed_output(year: int) -> dict[str, Any]:
    file = str(DATA / f"observed_{year}.csv")
    return {name: {"file": file, "column": column} for name, column in OUTPUT.items()}


def of_2017() -> dict[str, Any]:
    """That year's plant and series, with every fitted value of 2019."""
    config = of_2019()

    def series(column: str) -> dict[str, Any]:
        return {"file": str(DATA / "series_2017.csv"), "column": column}

    for name, profile in config["profiles"].items():
        config["profiles"][name] = series(name) | {"scale": profile.get("scale", 1)}
    for name, fuel in config["fuels"].items():
        fuel["price"] = series(name)
    config["generators"]["file"] = str(DATA / "units_2017.csv")
    del config["fit"]
    return config | {
        "start": "2017-01-01",
        "carbon_price": series("co2"),
        "observed_price": {"file": str(DATA / "observed_2017.csv"), "column": "price"},
        "observed_output": observed_output(2017),
    }


def measured(command: str, config: dict[str, Any], folder: Path, *options: str) -> Measured:
    file = folder / "germany.yaml"
    file.write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
    return process(ESM, command, str(file), "--out", str(folder / "out"), *options)


def year(name: str, config: dict[str, Any], folder: Path) -> None:
    """Only 2019 has targets. The fit has seen no hour of 2017."""
    run, results = measured("run", config, folder, "--strict"), Results(folder / "out")
    summary, data = results.summary.loc["base"], results["base"]
    weeks = "unseen_" if "fit" in config else ""

    def against(label: str, value: float, unit: str = "", **target: float) -> None:
        show(label, value, unit, **(target if name == "2019" else {}))

    against(f"Germany {name}: esm run", run.seconds, "s", at_most=60)
    against("  largest process", run.megabytes, "MB", at_most=3072)
    against("  mean absolute error, unseen hours", summary[f"{weeks}price_mae"], at_most=4.9)
    against("  correlation, unseen hours", summary[f"{weeks}price_correlation"], at_least=0.875)
    against("  bias", summary["price_bias"])
    earnings = 100 * (summary["battery_earnings"] / summary["observed_battery_earnings"] - 1)
    against(f"  the battery's earnings: {earnings:+.1f} %", abs(earnings), "%", at_most=25)
    ours = data["technology_output"].where(data["observed_output"].notnull()).sum("hour")
    excess = 100 * (ours / data["observed_output"].sum("hour") - 1)
    for technology, share in excess.to_series().items():
        against(f"  output of {technology}: {share:+.1f} %", abs(share), "%", at_most=25)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(print(f"skipped: {DATA} is missing"))
    for part in sys.argv[1:] or ["2019", "2017", "fit"]:
        with tempfile.TemporaryDirectory() as scratch:
            if part == "fit":
                seconds = measured("fit", of_2019(), Path(scratch)).seconds
                show("Germany 2019: esm fit", seconds, "s", at_most=900)
            else:
                year(part, {"2019": of_2019, "2017": of_2017}[part](), Path(scratch))
