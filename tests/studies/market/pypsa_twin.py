"""A competitive market with one period and fixed demand, stated in PyPSA from its config."""

import numpy as np
import pandas as pd
import pypsa

from esmarkets.system.parts import Storage


def solved_twin(study, time_limit=20):
    """The solved network, or None. Several periods follow each other, so storage needs one."""
    pypsa.options.api.legacy_string_dtype = False
    periods = [(p.start, p.weight) for p in study.periods.values()] or [(0, 1)]
    hours = np.concatenate([start + np.arange(study.hours) for start, _ in periods])
    twin = pypsa.Network(snapshots=range(len(hours)))
    twin.snapshot_weightings["objective"] = np.repeat([w for _, w in periods], study.hours) * 1.0

    def add(kind, rows, **columns):
        names = [row.name for row in rows]
        values = {key: [read(row) for row in rows] for key, read in columns.items()}
        hourly = {k: pd.DataFrame(np.transpose(v), twin.snapshots, names)
                  for k, v in values.items() if np.ndim(v) == 2}  # fmt: skip
        if rows:
            twin.add(kind, names, **values | hourly)

    def profile(name):
        return (
            study.profiles[name].repeated(hours.max() + 1)[hours] if name else np.ones(len(hours))
        )

    network = study.all_network
    add("Bus", network.nodes)
    _add_branches(twin, network)
    owned = {
        "bus": lambda u: u.node or network.nodes[0].name,
        "p_nom": lambda u: u.capacity or getattr(u, "intake", 0),
        "p_nom_min": lambda u: u.capacity,
        "p_nom_extendable": lambda u: u.investment_cost is not None,
        "capital_cost": lambda u: (
            (u.investment_cost or 0) * study.hours * sum(w for _, w in periods) / 8760
        ),
    }
    add(
        "Generator",
        [unit for unit in study.all_units if not isinstance(unit, Storage)],
        marginal_cost=lambda g: g.cost * profile(g.cost_profile) + study.carbon_price * g.emissions,
        marginal_cost_quadratic=lambda g: g.cost_slope / 2,
        p_max_pu=lambda g: (
            profile(g.profile) if g.capacity or not g.intake else np.full(len(hours), -g.must_run)
        ),
        p_min_pu=lambda g: -g.intake / (g.capacity or g.intake) if g.intake else g.must_run,
        **owned,
    )
    add(
        "StorageUnit",
        study.storage,
        marginal_cost=lambda s: s.cost,
        max_hours=lambda s: s.duration,
        efficiency_store=lambda s: s.efficiency**0.5,
        efficiency_dispatch=lambda s: s.efficiency**0.5,
        cyclic_state_of_charge=lambda _: True,
        **owned,
    )
    add(
        "Load", study.all_consumers, bus=owned["bus"], p_set=lambda c: c.demand * profile(c.profile)
    )
    _, condition = twin.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        solver_options={"output_flag": False, "threads": 1, "time_limit": time_limit},
    )
    return twin if condition == "optimal" else None


def _add_branches(twin, network):
    rows = pd.DataFrame([line.model_dump() for line in network.lines], network.line_names())
    if rows.empty:
        return
    rows = rows.assign(x=rows["reactance"] / network.base_mva, s_nom=rows["capacity"].fillna(1e6))
    rows = rows.rename(columns={"start": "bus0", "end": "bus1"})
    shifts = rows["phase_shift"] != 0
    twin.add("Line", rows.index[~shifts], **rows.loc[~shifts, ["bus0", "bus1", "x", "s_nom"]])
    if shifts.any():  # a transformer's reactance is per unit of its own rating
        shifting = rows[shifts].assign(x=lambda r: r["x"] * r["s_nom"])
        twin.add(
            "Transformer", shifting.index, **shifting[["bus0", "bus1", "x", "s_nom", "phase_shift"]]
        )
