"""The studies, by name. Another package adds one through the `esmarkets.studies` entry point."""

from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from esmarkets.errors import InputError, suggest

if TYPE_CHECKING:
    from esmarkets.studies.base import Study

BUNDLED = (
    "load_shedding",
    "dr_markets",
    "market_power",
    "priority_service",
    "demand_subscription",
    "dr_trading",
    "market",
)


def study_names() -> list[str]:
    """The names of the bundled studies, and of those that installed packages add."""
    return [*BUNDLED, *sorted(entry_points(group=__name__).names - set(BUNDLED))]


def load_study(name: str) -> "Study[Any]":
    """The study called `name`. Raises `InputError` if there is none."""
    if name in BUNDLED:
        return import_module(f"{__name__}.{name}").STUDY
    for entry in entry_points(group=__name__, name=name):
        return entry.load()
    raise InputError(f"unknown study {name!r}; {suggest(name, study_names())}")
