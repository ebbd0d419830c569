"""A check of the PyPSA import: our price takers' dispatch, held against PyPSA's own model.

A certificate sees only the translated system, so it cannot show a mistranslation. This check can.
It uses no rule of the import, except those that the import announces: which capacities are fixed,
and which lines and limits are left out.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.errors import InputError
from esmarkets.market.model import MarketModel
from esmarkets.market.settings import DEFAULT_GAP, Settings
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import Labelled, compile_model
from esmarkets.solvers.mixed import solve_mixed
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Deadline, Program
from esmarkets.solvers.solve import solve
from esmarkets.system import from_pypsa, load_system
from esmarkets.system.from_pypsa.components import NOMINAL, SLACK
from esmarkets.system.from_pypsa.limits import ON_TECHNOLOGY, ON_TRANSMISSION

TOLERANCE = 1e-5
_NO_LIMIT = 1e8
_BRANCHES = ("Line", "Transformer", "Link")


def check_against_pypsa(source: Any, time_limit: float = DEFAULT_TIME_LIMIT) -> Certificate:
    """Check that PyPSA's model admits our dispatch, and that its optimum has our cost.

    Args:
        source: A `pypsa.Network`, which is left as it is, or its file or CSV folder.
        time_limit: Seconds for each of the three solves.
    """
    network = from_pypsa.opened(Path(source)) if isinstance(source, str | os.PathLike) else source
    if not from_pypsa.is_network(network):
        raise InputError(f"{source!r} is no PyPSA network; name one, or its file or folder")
    system = load_system(source)
    settings = Settings(time_limit=time_limit, commitment="integer")
    model = MarketModel(system, settings=settings)
    ours = model.equilibrium()
    lost_load = model.books.time.total(ours.values["unserved"]).sum() * (system.price_cap or 0.0)
    cost = float(ours.accounts.system_cost + lost_load)

    with from_pypsa.quiet(sys.modules["pypsa"]):
        network = _as_announced(network)
        theirs = compile_model(network.optimize.create_model(include_objective_constant=False))
        optimum = _least_cost(theirs.program, time_limit) - _sunk_cost(network)
    turnover = float(abs(ours.accounts.payment).sum())
    error = abs(cost - optimum) / (max(abs(cost), abs(optimum), 1e-3 * turnover) or 1.0)
    allowed = TOLERANCE + 2 * DEFAULT_GAP * theirs.program.is_integer  # each may miss by its gap
    where = f"{cost:,.2f} EUR against PyPSA's {optimum:,.2f}"
    dispatch = dict(_in_pypsa_terms(network, ours.values))
    return ours.certificate.including(
        Check("cost against PyPSA's optimum", error, allowed, where=where),
        _admitted(theirs, dispatch, model.books.consumers.peak, time_limit),
    )


def _as_announced(network: Any) -> Any:
    """A copy, changed as the import's notes and warnings say."""
    copy = type(network)()
    copy.import_from_netcdf(network.export_to_netcdf())
    for name, nominal in NOMINAL.items():
        table = copy.components[name].static
        is_open = table[f"{nominal}_extendable"].astype(bool)
        if network.is_solved:
            table.loc[is_open, nominal] = table[f"{nominal}_opt"].clip(lower=0) * (1 + SLACK)
        elif name in _BRANCHES:
            table.loc[is_open, nominal] = table[f"{nominal}_set"].fillna(table[nominal])
        else:
            continue
        table[f"{nominal}_extendable"] = False
    limits, lines = copy.global_constraints, copy.lines
    spent = [*ON_TRANSMISSION, *[ON_TECHNOLOGY] * network.is_solved]
    copy.remove("GlobalConstraint", limits.index[limits["type"].isin(spent)])
    copy.remove("Line", lines.index[(lines["type"] != "") & (lines["num_parallel"] == 0)])
    return copy


def _least_cost(program: Program, time_limit: float) -> float:
    """Limits such as 1e9 would stall an interior point. Lifting them can only lower the cost."""
    if program.is_integer:
        return solve_mixed(program, DEFAULT_GAP, Deadline(time_limit)).objective
    if program.is_quadratic:
        lower = np.where(program.row_lower < -_NO_LIMIT, -np.inf, program.row_lower)
        upper = np.where(program.row_upper > _NO_LIMIT, np.inf, program.row_upper)
        program = replace(program, row_lower=lower, row_upper=upper)
    return solve(program, time_limit=time_limit).objective


def _sunk_cost(network: Any) -> float:
    """PyPSA charges for all of an extendable capacity, and we for what is built."""
    total = 0.0
    for name, nominal in NOMINAL.items():
        component = network.components[name]
        table = component.static.loc[component.extendables.intersection(component.active_assets)]
        if len(table):
            given = table[f"{nominal}_set"].fillna(table[f"{nominal}_min"])
            total += float(given @ component.periodized_cost.to_series()[table.index])
    return total


def _in_pypsa_terms(network: Any, values: xr.Dataset) -> Iterator[tuple[str, pd.DataFrame]]:
    """Our units' dispatch, by PyPSA's variables.

    Levels, flows, capacities and load shedding are left for PyPSA's model to find.
    """
    output, charge = (values[name].to_pandas() for name in ("output", "charge"))

    def of(table: pd.DataFrame, component: str) -> pd.DataFrame:
        """The import adds the component to a name that another unit has."""
        names = network.components[component].static.index
        ours = [f"{n} ({component})" if f"{n} ({component})" in table else n for n in names]
        is_active = network.components[component].static["active"].to_numpy(bool)
        return table.reindex(columns=ours).set_axis(names, axis=1).loc[:, is_active]

    yield "Generator-p", of(output, "Generator") / network.generators["sign"]
    yield "StorageUnit-p_dispatch", of(output, "StorageUnit")
    yield "StorageUnit-p_store", of(charge, "StorageUnit")
    yield "Store-p", of(output - charge, "Store")


def _admitted(
    theirs: Labelled, dispatch: dict[str, pd.DataFrame], peak: float, time_limit: float
) -> Check:
    """The least change to our dispatch that meets PyPSA's constraints, over the peak load."""
    program = theirs.program
    target = np.full(len(program.cost), np.nan)
    for name, table in dispatch.items():
        if name in theirs.columns:
            labels = theirs.columns[name].transpose("snapshot", "name")
            wanted = table.reindex(columns=labels.indexes["name"]).to_numpy()
            target[labels.values[labels.values >= 0]] = wanted[labels.values >= 0]
    held = np.flatnonzero(~np.isnan(target))
    moved = np.zeros(len(target))
    moved[held] = np.abs(_nearest(program, held, target[held], time_limit) - target[held])
    worst = int(moved.argmax())
    where = next(
        f"{name} of {labels['name'].values[np.nonzero(labels.values == worst)[-1][0]]!r}"
        for name, labels in theirs.columns.items()
        if (labels.values == worst).any()
    )
    return Check("dispatch within PyPSA's constraints", moved[worst] / peak, TOLERANCE, where=where)


def _nearest(program: Program, held: np.ndarray, target: np.ndarray, seconds: float) -> np.ndarray:
    """The feasible values of some columns with the least `Σ |x - target|`."""
    size, count = len(program.cost), len(held)
    chosen = sp.csr_array((np.ones(count), (np.arange(count), held)), (count, size))
    eye = sp.eye_array(count)
    distance = replace(
        program,
        cost=np.append(np.zeros(size), np.ones(2 * count)),
        matrix=sp.block_array([[program.matrix, None, None], [chosen, eye, -eye]], format="csr"),
        row_lower=np.append(program.row_lower, target),
        row_upper=np.append(program.row_upper, target),
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        quadratic=None,
        integer=None if program.integer is None else np.pad(program.integer, (0, 2 * count)),
    )
    return Highs(distance).solve(time_limit=seconds).x[held]
