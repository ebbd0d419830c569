"""Released import paths of modules that have moved. Each gives the very same module."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_TO_SERIES = ("clock_changes", "layout", "readings", "regular", "stamps", "time_axis")
MOVED = {
    "inputs.yaml_tree": "inputs.yaml.tree",
    "pipeline.config": "inputs.yaml.config",
    "inputs.table_file": "inputs.table.file",
    **{f"inputs.{name}": f"inputs.table.{name}" for name in ("cells", "columns", "numbers")},
    "inputs.series_file": "inputs.series.file",
    "inputs.series_csv": "inputs.series.printed",
    **{f"inputs.{name}": f"inputs.series.{name}" for name in _TO_SERIES},
    "power.fleet": "system.fleet",
    "power.matpower": "system.matpower.case",
    "power.network": "system.network",
    "studies.market.calendar": "system.calendar",
    "studies.market.schema_checks": "system.checks",
    "studies.market.schema_matpower": "system.matpower.rows",
    "studies.market.schema_players": "system.parts",
    "studies.market.schema_rules": "studies.market.schema",
}
_FAMILY = re.compile(r"(studies\.\w+\.(?:schema|report))_(\w+)")


def _new_path(name: str) -> str | None:
    package, _, inner = name.partition(".")
    if package != "esmarkets":
        return None
    family = _FAMILY.fullmatch(inner)
    new = MOVED.get(inner) or (f"{family[1]}.{family[2]}" if family else None)
    return new and f"esmarkets.{new}"


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = _new_path(name)
        return ModuleSpec(name, self, loader_state=new) if new and find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_old_paths() -> None:
    sys.meta_path.append(_Forwarder())  # last, so that it is asked only for what is missing
