"""Seeded PyPSA networks that use many of its conventions at once."""

import numpy as np
import pypsa

STEPS = 5


def random_network(seed, committable=False):
    """Every bus can buy and dump power, so that there always is a dispatch."""
    random = np.random.default_rng(seed)

    def varying(low, high):
        return random.uniform(low, high, STEPS)

    def some_of(chance, **attributes):
        return {key: value for key, value in attributes.items() if random.random() < chance}

    n = pypsa.Network(snapshots=range(STEPS))
    if random.random() < 0.5:
        n.snapshot_weightings.loc[:, :] = random.choice([1.0, 2, 3], (STEPS, 1))
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    buses = list("abcd")
    n.add("Bus", buses, v_nom=220, carrier=random.choice(["AC", "AC", "DC"], 4))
    for start, end in ("ab", "bc", "ca"):
        size = {
            "s_nom": random.uniform(20, 90),
            "x": random.uniform(5, 20),
            "r": random.uniform(1, 5),
        }
        limits = some_of(0.3, s_max_pu=varying(0.5, 1), v_ang_max=random.uniform(0.3, 1))
        extendable = some_of(0.2, s_nom_extendable=True)
        n.add("Line", start + end, bus0=start, bus1=end, **size, **limits, **extendable)
    link = some_of(0.5, p_min_pu=-0.8, efficiency=0.9, marginal_cost=varying(0, 2))
    n.add(
        "Link",
        "cd",
        bus0="c",
        bus1="d",
        p_nom=random.choice([40, np.inf]) if not link else 40,
        **link,
    )
    for bus in buses:
        n.add("Load", bus, bus=bus, p_set=varying(10, 90))
        n.add("Generator", f"peak {bus}", bus=bus, p_nom=400, marginal_cost=varying(150, 300))
        dump = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -random.uniform(1, 20)}
        n.add("Generator", f"dump {bus}", bus=bus, p_nom=300, **dump)
    for number in range(4):
        plant = {
            "carrier": random.choice(["coal", "gas", ""]),
            "efficiency": random.uniform(0.3, 0.6),
        }
        plant |= some_of(0.3, p_max_pu=varying(0.5, 1.1), marginal_cost_quadratic=0.2)
        if committable:
            plant |= {"committable": True, "p_min_pu": random.uniform(0.1, 0.45)}
            plant |= some_of(0.6, start_up_cost=900, shut_down_cost=150, stand_by_cost=200)
            plant |= some_of(
                0.6, min_up_time=3, min_down_time=2, up_time_before=random.choice([0, 2])
            )
            plant |= some_of(0.3, down_time_before=1, ramp_limit_up=0.3, ramp_limit_down=0.4)
            plant |= some_of(0.3, ramp_limit_start_up=0.6, ramp_limit_shut_down=0.5)
        elif random.random() < 0.3:
            plant |= {"p_nom_extendable": True, "capital_cost": random.uniform(20, 200)}
            plant |= some_of(0.5, p_nom_min=10, p_nom_max=70)
        else:
            plant |= some_of(0.3, ramp_limit_up=0.2, ramp_limit_down=0.1, ramp_limit_start_up=0.5)
        size = {"p_nom": random.uniform(30, 90), "marginal_cost": random.uniform(5, 90)}
        n.add("Generator", f"plant {number}", bus=random.choice(buses), **size, **plant)
    trader = some_of(0.5, ramp_limit_start_up=0.3, ramp_limit_shut_down=0.3)
    n.add(
        "Generator",
        "trader",
        bus="a",
        p_nom=30,
        p_min_pu=-1,
        marginal_cost=varying(0, 300),
        **trader,
    )
    losses = some_of(0.5, efficiency_store=0.9, efficiency_dispatch=0.85, standing_loss=0.02)
    pump = some_of(
        0.4, cyclic_state_of_charge=True, state_of_charge_initial=20, inflow=varying(0, 9)
    )
    pump |= some_of(0.4, marginal_cost_storage=1.5, marginal_cost=2, p_min_pu=-0.5)
    n.add("StorageUnit", "pump", bus="b", p_nom=25, max_hours=3, **losses, **pump)
    tank = some_of(0.5, e_cyclic=True, e_initial=15, e_max_pu=0.6, marginal_cost_storage=0.5)
    n.add("Store", "tank", bus="d", e_nom=random.choice([60, 1e9, np.inf]), **tank)
    if random.random() < 0.4:
        tonnes = random.uniform(10, 60) * n.snapshot_weightings["generators"].sum()
        n.add("GlobalConstraint", "co2", sense="<=", constant=tonnes)
    if random.random() < 0.3:
        n.optimize.add_load_shedding()
    return n
