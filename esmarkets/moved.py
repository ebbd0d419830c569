"""Released import paths keep working after a module or a name has moved.

Add each move to one of the two tables, with paths below `esmarkets`. Code within esmarkets
imports from the new path.
"""

import re
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_TO_SERIES = ("clock_changes", "layout", "readings", "regular", "stamps", "time_axis")
_PARTS = (
    "capacity",
    "carbon",
    "consumers",
    "contracts",
    "network",
    "plant",
    "ramps",
    "reserve",
    "storage",
)
_OF_EQUILIBRIUM = {
    "stating": "algebra curves functions labels nonlinear overview statement",
    "deriving": "kkt mcp pairs printing structure units",
    "solving": "big_m conflict convex face factorise feasibility interior methods milp polish "
    "ranges search selection semismooth starts",
    "certifying": "best_reply convexity judgement own_problem",
}
# A whole module: its old path gives the very same module. A package takes its modules along.
MOVED = {
    "inputs.yaml_tree": "inputs.yaml.tree",
    "pipeline.config": "inputs.yaml.config",
    "inputs.table_file": "inputs.table.file",
    **{f"inputs.{name}": f"inputs.table.{name}" for name in ("cells", "columns", "numbers")},
    "inputs.series_file": "inputs.series.file",
    "inputs.series_csv": "inputs.series.printed",
    **{f"inputs.{name}": f"inputs.series.{name}" for name in _TO_SERIES},
    **{
        f"equilibrium.{name}": f"equilibrium.{package}.{name}"
        for package, names in _OF_EQUILIBRIUM.items()
        for name in names.split()
    },
    "power.fleet": "system.fleet",
    "power.matpower": "system.matpower.case",
    "power.network": "system.network",
    "studies.market.calendar": "system.calendar",
    "studies.market_power.schema.settings": "studies.market_power.settings",
    "studies.market.accounts": "market.accounts",
    "studies.market.conduct": "market.conduct",
    "studies.market.model.books": "market.books",
    "studies.market.model.curved": "market.parts.curved_demand",
    "studies.market.model.players": "market.game",
    **{f"studies.market.model.{name}": f"market.parts.{name}" for name in _PARTS},
    "studies.market.play": "market.play",
    "studies.market.price_cap": "market.conduct.price_cap",
    "studies.market.schema_checks": "system.checks",
    "studies.market.schema_matpower": "system.matpower.rows",
    "studies.market.schema_players": "system.parts",
    "studies.market.schema_rules": "studies.market.schema",
}
# Single names: {old module: {new module: "its names"}}. Write `old=new` for a renamed one.
# The old module may still exist, be in `MOVED`, or be gone.
MOVED_NAMES = {
    "equilibrium.solving.starts": {"equilibrium.solving.several": "random_values"},
    "inputs.cells": {"inputs.table.workbook": "MAX_WORKBOOK_CELLS"},
    "inputs.table.headings": {"inputs.table.column_units": "unit_factor"},
    "inputs.regular": {"inputs.series.marks": "RESOLUTION_RUN"},
    "studies.load_shedding.report": {
        "studies.load_shedding.report.lookup": "COST SHED",
        "studies.load_shedding.report.ranges": "KNOWLEDGE",
    },
    "reporting.tables": {"reporting.latex": "latex_text to_latex"},
    "studies.market.accounts": {
        "studies.market.model.steps": "accounts completed total",
        "system.view": "gathered",
    },
    "studies.market.checks": {"studies.market.model.steps": "market_checks"},
    "studies.market.conduct.relaxation": {"market.conduct.linked": "Part=LinkedPart"},
    "studies.market.model.books": {"studies.market.model": "Parts"},
    "studies.market.model.capacity": {"market.data": "HOURS_A_YEAR"},
    "studies.market.model.consumers": {"market.parts.demand_offers": "FLEXIBILITY"},
    "studies.market.play": {
        "studies.market.model.steps": "Games",
        "studies.market.solve": "first_game",
    },
    "studies.market.report.explorer": {"studies.market.report.network": "MAX_LAID_OUT"},
    "studies.market.report.case": {"studies.market.report.totals": "expected largest money totals"},
    "studies.market.schema_checks": {
        "system.calendar": "DAY",
        "studies.market.schema": "MAX_GAME_SIZE MAX_RESULT_SIZE",
    },
}
# A study's `schema_x` and `report_x` became `schema.x` and `report.x`.
_FAMILY = re.compile(r"(studies\.\w+\.(?:schema|report))_(\w+)")
_PACKAGE = "esmarkets."


def _path_now(path: str) -> str:
    """Where a module is after all its moves. An entry for a module overrides its package's."""
    moves = [old for old in MOVED if f"{path}.".startswith(f"{old}.")]
    if moves:
        old = max(moves, key=len)
        return _path_now(MOVED[old] + path.removeprefix(old))
    if family := _FAMILY.fullmatch(path):
        return _path_now(f"{family[1]}.{family[2]}")
    return path


def _names_that_left(path: str) -> dict[str, tuple[str, str]]:
    """The new module and new name of each name that left the module now at `path`."""
    homes = {}
    for old in (old for old in MOVED_NAMES if _path_now(old) == path):
        for home, names in MOVED_NAMES[old].items():
            for name, _, renamed in (word.partition("=") for word in names.split()):
                homes[name] = (home, renamed or name)
    return homes


def _moved_name(path: str, name: str) -> Any:
    homes = _names_that_left(path)
    if name not in homes:
        raise AttributeError(f"module {_PACKAGE + path!r} has no attribute {name!r}")
    home, new_name = homes[name]
    return getattr(import_module(_PACKAGE + home), new_name)


class _SameModule(Loader):
    """Loads an old path as the module at the new path."""

    def __init__(self, new: str) -> None:
        self.new = new

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.new)


class _WithMovedNames(Loader):
    """Loads a module with its usual loader, if it has one, and forwards the names that left it."""

    def __init__(self, usual: Loader | None) -> None:
        self.usual = usual

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__.removeprefix(_PACKAGE))
        if self.usual and module.__spec__:
            module.__loader__ = module.__spec__.loader = self.usual
            self.usual.exec_module(module)


class _Forwarder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PACKAGE):
            return None
        inner = name.removeprefix(_PACKAGE)
        new = _PACKAGE + _path_now(inner)
        if new != name:
            return ModuleSpec(name, _SameModule(new)) if find_spec(new) else None
        if not _names_that_left(inner):
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Forwarder))
        found = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, found), None) or ModuleSpec(name, None, is_package=True)
        spec.loader = _WithMovedNames(spec.loader)
        return spec


def keep_old_paths() -> None:
    # First, or Python would load a moved package's modules a second time under their old paths.
    sys.meta_path.insert(0, _Forwarder())
