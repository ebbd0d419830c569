"""Writes results/README.md from the committed summaries and claims."""

import csv
from collections import Counter
from pathlib import Path

from esmarkets.pipeline.bundled import bundled_configs

RESULTS = Path(__file__).parent.parent / "results"
# Each config's study page and main figure.
SHOWN = {
    "load_shedding": ("load_shedding", "policy_costs"),
    "dr_markets": ("dr_markets", "savings"),
    "market_power": ("market_power", "flexibility_by_variant"),
    "priority_service": ("priority_service", "interruption_patterns"),
    "priority_service_toy": ("priority_service", "demand_functions"),
    "priority_service_full": ("priority_service", "price_duration"),
    "demand_subscription": ("demand_subscription", "total_cost"),
    "dr_trading": ("dr_trading", "rests"),
    "market": ("market", "market_power"),
}
COLUMNS = ("claim", "source", "paper", "ours", "verdict", "why")
INTRODUCTION = """# Results

This page sets each paper's claims beside our results. The first three counts are cases. The others
are claims, by their [verdict](../docs/concepts.md#verdicts-on-a-papers-claims). Where we lack
a paper's data, the inputs are synthetic, and marked so. The [glossary](../docs/glossary.md) spells
out the abbreviations. `make papers` generates this page.

| Config | Certified | Approximate | Failed | Holds | Differs | Inconclusive | Fitted | Not run |
|---|---|---|---|---|---|---|---|---|"""


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def row(cells: list[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "&#124;") for cell in cells) + " |"


def page() -> str:
    overview, sections = [INTRODUCTION], []
    for name, (study, figure) in SHOWN.items():
        claims = read(RESULTS / name / "claims.csv")
        counts = Counter(case["status"] for case in read(RESULTS / name / "summary.csv"))
        counts += Counter(claim["verdict"] for claim in claims)
        words = (
            "ok",
            "approximate",
            "failed",
            "holds",
            "differs",
            "inconclusive",
            "fitted",
            "not run",
        )
        overview.append(row([f"[{name}](#{name})", *(counts[word] for word in words)]))
        headline = bundled_configs()[name].read_text(encoding="utf-8").partition("\n")[0]
        sections += [
            f"\n## {name}\n",
            f"{headline.lstrip('# ')}. See the [study's page](../docs/studies/{study}.md) and "
            f"the [summary]({name}/summary.csv). All tables and figures are in "
            f"`results/{name}`.\n",
            f"![{figure.replace('_', ' ')}]({name}/figures/{figure}.png)",
        ]
        if tested := [claim for claim in claims if claim["verdict"] != "not run"]:
            sections += [
                "\n" + row([name.capitalize() for name in COLUMNS]),
                "|---" * len(COLUMNS) + "|",
            ]
            sections += [row([claim.get(name, "") for name in COLUMNS]) for claim in tested]
    return "\n".join([*overview, *sections, ""])


if __name__ == "__main__":
    (RESULTS / "README.md").write_text(page(), encoding="utf-8")
