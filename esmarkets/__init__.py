"""Certified equilibrium studies of electricity markets with demand response."""

from importlib import import_module
from typing import Any

from esmarkets.moved import keep_old_paths

keep_old_paths()

# Imported on first use, so that `esm --help` does not wait for linopy.
_HOMES = {
    "Bilevel": "esmarkets.equilibrium.bilevel",
    "Certificate": "esmarkets.certificate",
    "Game": "esmarkets.equilibrium.game",
    "InputError": "esmarkets.errors",
    "ModelError": "esmarkets.errors",
    "NoSolution": "esmarkets.errors",
    "Results": "esmarkets.pipeline.results",
    "WarningText": "esmarkets.errors",
    "run": "esmarkets.pipeline.runner",
    "scaled": "esmarkets.equilibrium.stating.statement",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'esmarkets' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
