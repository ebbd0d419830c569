"""A PyPSA network as the keys of a description. What they cannot state is refused by name."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series.regular import parse_step
from esmarkets.inputs.window import FIRST_YEAR, LAST_YEAR
from esmarkets.locks import NETCDF
from esmarkets.system.calendar import HOUR
from esmarkets.system.from_pypsa import branches, limits, shedding, units
from esmarkets.system.from_pypsa.components import Reading, as_series

Translated = tuple[dict[str, Any], tuple[str, ...]]  # the keys, and notes on what was assumed
_PASSIVE = (
    "Bus",
    "Carrier",
    "LineType",
    "TransformerType",
    "ShuntImpedance",
    "Shape",
    "SubNetwork",
)


def is_network(source: Any) -> bool:
    return "pypsa" in sys.modules and isinstance(source, sys.modules["pypsa"].Network)


def read_network(path: Path) -> Translated:
    files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
    return _read(path, tuple((file, file.stat().st_mtime_ns) for file in files))


@lru_cache(maxsize=4)
def _read(path: Path, _state: tuple[Any, ...]) -> Translated:
    return translated(opened(path), str(path))


def opened(path: Path) -> Any:
    """The `pypsa.Network` in a file, or in a folder of CSV files."""
    if path.is_dir() and not (path / "buses.csv").is_file():
        raise InputError(f"{path}: has no buses.csv; name a folder from export_to_csv_folder")
    try:
        import pypsa
    except ImportError:
        remedy = "install it with pip install 'esmarkets[pypsa]'"
        raise InputError(f"{path}: is read through PyPSA; {remedy}") from None
    try:
        with NETCDF, quiet(pypsa):
            return pypsa.Network(str(path))
    except Exception as error:  # its readers raise many kinds
        reason = (str(error) or type(error).__name__).splitlines()[0][:200]
        raise InputError(f"{path}: PyPSA cannot read it ({reason}); export it again") from None


@contextmanager
def quiet(pypsa: Any) -> Iterator[None]:
    """Without PyPSA's messages, and without its look online for a newer version."""
    logger, root = logging.getLogger("pypsa"), logging.getLogger()
    level, root_level, handlers = logger.level, root.level, root.handlers[:]
    logger.setLevel(logging.ERROR)
    try:
        offline = pypsa.option_context("general.allow_network_requests", False)
        with offline, warnings.catch_warnings(action="ignore", category=FutureWarning):
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        logger.setLevel(level)
        root.setLevel(root_level)  # each new network sets up logging for the whole program
        root.handlers[:] = handlers


def translated(network: Any, source: str = "the PyPSA network") -> Translated:
    if network.has_scenarios:
        remedy = "take one with n.get_scenario(NAME), or describe them under `scenarios`"
        raise InputError(f"{source}: has scenarios, which cannot be read; {remedy}")
    if network.has_investment_periods:
        raise InputError(f"{source}: has investment periods, which cannot be represented; keep one")
    reading = Reading(network)
    with quiet(sys.modules["pypsa"]), np.errstate(all="ignore"):
        keys = _time(reading) | limits.carbon_cap(reading)
        limits.refuse_limits_on_building(reading)
        keys["network"] = branches.network(reading)
        keys["generators"] = units.generators(reading, is_capped="carbon_cap" in keys)
        keys |= {"storage": units.storage(reading), "consumers": units.consumers(reading)}
        keys |= shedding.as_unserved_demand(reading, keys["generators"], keys["consumers"])
    reading.refuse_the_unread(harmless=_PASSIVE)
    if reading.faults:
        raise InputError("\n".join(f"{source}: {fault}" for fault in reading.faults))
    return keys | {"profiles": reading.profiles}, tuple(dict.fromkeys(reading.notes))


def _time(reading: Reading) -> dict[str, Any]:
    """Storage's weighting is the step, where it is one. The objective's gives the weights."""
    snapshots, weightings = reading.network.snapshots, reading.network.snapshot_weightings
    lengths, weights = (weightings[key].to_numpy(float) for key in ("stores", "objective"))
    if not (np.array([lengths, weights]) > 0).all():
        reading.faults.append(
            "snapshot_weightings has values that are not above 0; drop those steps"
        )
        return {}
    seconds, keys = HOUR, dict[str, Any]()
    with suppress(InputError):
        own = parse_step(f"{60 * lengths[0]:.6g}min")
        if np.allclose(lengths * HOUR, own, rtol=1e-9) and len(lengths) * own % HOUR == 0:
            seconds = own
    reading.step_hours = seconds / HOUR
    for key, hours in (("step_weights", weights), ("step_lengths", lengths)):
        if not np.allclose(hours, reading.step_hours, rtol=1e-12):
            keys[key] = as_series(hours / reading.step_hours)
    if "step_lengths" in keys:
        keys["ramps_by_step"] = True
    if isinstance(snapshots, pd.DatetimeIndex):
        regular = (np.diff(snapshots) == pd.Timedelta(seconds=seconds)).all()
        if regular and FIRST_YEAR <= snapshots[0].year <= LAST_YEAR:
            keys |= {"start": f"{snapshots[0]:%Y-%m-%d %H:%M}", "timezone": "UTC"}
        else:
            reading.notes.append("its snapshots are counted as steps, so results carry no dates")
    step = f"{seconds // 60}min" if seconds % HOUR else f"{seconds // HOUR}h"
    return keys | {"hours": len(snapshots) * seconds // HOUR, "step": step}
