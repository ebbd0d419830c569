"""Who pays and earns what, from the decisions and the prices alone."""

import xarray as xr
from scipy.special import boxcox

from esmarkets.power.flexibility import shedding_cost
from esmarkets.studies.market.model import RELIEF, UNIT_DECISIONS
from esmarkets.system.view import gathered

_DECISIONS = (*UNIT_DECISIONS, *RELIEF, "sent", "sent_back", "demand_reserve", "demand_credited")
_OF_A_CURVE = ("reference_price", "elasticity")


def completed(found: xr.Dataset, system: xr.Dataset) -> xr.Dataset:
    """With zeros for the decisions and markets that the study does not have."""
    absent = {name: xr.zeros_like(system[f"max_{name}"]) for name in _DECISIONS}
    absent |= {
        "reserve_price": xr.zeros_like(system["weight"]),
        "capacity_price": xr.DataArray(0.0),
        "permit_price": xr.DataArray(0.0),
    }
    absent["flow"] = system["weight"] * xr.zeros_like(system["line_capacity"])
    data = found.assign({name: zeros for name, zeros in absent.items() if name not in found})
    # A store without losses may charge and discharge at once to no effect: keep the difference.
    lossless = system["is_storage"] & (system["one_way_efficiency"] == 1)
    lossless = lossless & (system["cost"] + system["charge_cost"] >= 0)
    idle = data["charge"].clip(max=data["output"]).where(lossless, 0.0)
    data = data.assign(output=data["output"] - idle, charge=data["charge"] - idle)
    relief = sum(sign * data[name] for name, sign in RELIEF.items())
    return data.assign(
        bought=system["demand"] - relief,
        shift=data["shift_up"] - data["shift_down"],
        link_flow=data["sent"] - data["sent_back"],
    )


def total(system: xr.Dataset, hourly: xr.DataArray) -> xr.DataArray:
    """The expected sum over all the hours that the study stands for."""
    return (hourly * system["weight"]).sum(system["weight"].dims)


def price_at(data: xr.Dataset, node: xr.DataArray) -> xr.DataArray:
    return data["price"].sel(node=node).drop_vars("node")


def accounts(data: xr.Dataset, system: xr.Dataset) -> xr.Dataset:
    """In EUR. Carbon payments are transfers, so welfare counts their revenue and the damage."""
    differences, forward = _of_contracts(data, system)
    money = _of_units(data, system) | _of_consumers(data, system, differences.sum() + forward.sum())
    money["revenue"] = money["revenue"] + differences
    money["forward_payment"] = forward
    money["contract_payment"] = forward + gathered(differences, system["owner"], system["firm"])
    profit = money["revenue"] - money["unit_cost"] - money["carbon_payment"]
    money["profit"] = gathered(profit, system["owner"], system["firm"]) + forward
    money["consumer_surplus"] = money.pop("benefit") - money["flexibility_cost"] - money["payment"]
    start, end = (price_at(data, system[side]) for side in ("line_start", "line_end"))
    money["congestion_rent"] = total(system, (end - start) * data["flow"])
    money |= _of_links(data, system)
    parts = ("profit", "consumer_surplus", "congestion_rent", "link_rent", "carbon_payment")
    emitted = total(system, system["emissions"] * data["output"]).sum()
    money["damage"] = system["carbon_damage"] * emitted
    money["welfare"] = sum((money[part].sum() for part in parts), -money["damage"])
    return xr.Dataset(money)


def _of_contracts(data: xr.Dataset, system: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """What consumers pay: for difference, by unit, and on forward sales, by firm."""
    differences, forward = (xr.zeros_like(system[k], float) for k in ("strike", "leads"))
    if system["has_strike"].any():
        spread = (system["strike"] - price_at(data, system["unit_node"])) * system["has_strike"]
        differences = total(system, spread * data["output"])
    if system.sizes["contract"]:
        spread = system["contract_strike"] - price_at(data, system["contract_node"])
        settled = total(system, spread * system["contract_volume"])
        forward = gathered(settled, system["contract_firm"], system["firm"])
    return differences, forward


def _of_units(data: xr.Dataset, system: xr.Dataset) -> dict[str, xr.DataArray]:
    output, years = data["output"], system["years"]
    hourly = price_at(data, system["unit_node"]) * (output - data["charge"])
    hourly = hourly + data["reserve_price"] * data["reserve"]
    running = (system["cost"] - system["carbon_cost"] + system["cost_slope"] * output / 2) * output
    running = running + system["charge_cost"] * data["charge"]
    standing = system["capacity"] + data["new"] - data["retired"]
    yearly = system["investment_cost"] * data["new"] + system["fixed_cost"] * standing
    carbon = system["carbon_cost"] + data["permit_price"] * system["emissions"]
    return {
        "revenue": total(system, hourly) + years * data["capacity_price"] * data["credited"],
        "unit_cost": total(system, running) + years * yearly,
        "carbon_payment": carbon * total(system, output),
    }


def _of_links(data: xr.Dataset, system: xr.Dataset) -> dict[str, xr.DataArray]:
    start, end = (price_at(data, system[side]) for side in ("link_start", "link_end"))
    arrives = system["link_efficiency"]
    margin = (arrives * end - start) * data["sent"] + (arrives * start - end) * data["sent_back"]
    cost = total(system, system["link_cost"] * (data["sent"] + data["sent_back"]))
    return {"link_rent": total(system, margin) - cost, "transport_cost": cost}


def _mean_on_a_curve(wanted: xr.DataArray, system: xr.Dataset) -> xr.DataArray:
    """The mean value of demand of constant elasticity, of which none is worth over `value`."""
    reference, elasticity = (system[k].where(system["curved"]) for k in _OF_A_CURVE)
    share, most = wanted / system["load"], system["value"] / reference
    last = (share ** (-1 / elasticity)).clip(max=most)
    return reference * (
        last + (boxcox(most, 1 - elasticity) - boxcox(last, 1 - elasticity)) / share
    )


def _of_consumers(
    data: xr.Dataset, system: xr.Dataset, contracts: xr.DataArray
) -> dict[str, xr.DataArray]:
    wanted, shed = system["load"] - data["response"], data["shed"]
    on_the_curve = system["reference_price"] + system["response_slope"] * (
        system["load"] - wanted / 2
    )
    # Demand that goes unserved at the cap is cut at random, so it loses its mean value.
    mean_value = on_the_curve.where(system["elastic"], system["value"])
    if system["curved"].any():
        mean_value = mean_value.where(~system["curved"], _mean_on_a_curve(wanted, system))
    flexibility = shedding_cost(shed, system["shed_cost"], system["shed_slope"] / 2)
    flexibility += (
        system["shift_cost"] * data["shift_down"] + system["backup_cost"] * data["backup"]
    )
    earned = total(system, data["reserve_price"] * data["demand_reserve"])
    earned += system["years"] * data["capacity_price"] * data["demand_credited"]
    # Reserve, capacity and contracts are charged to consumers by their share of the stated demand.
    levy = contracts + total(system, data["reserve_price"] * system["reserve_requirement"])
    levy += system["years"] * data["capacity_price"] * system["capacity_requirement"]
    stated = total(system, system["load"])
    share = (stated / stated.sum()) if stated.any() else xr.full_like(stated, 1 / stated.size)
    energy_bill = total(system, price_at(data, system["consumer_node"]) * data["bought"])
    return {
        "benefit": total(system, mean_value * (wanted - data["unserved"])),
        "flexibility_cost": total(system, flexibility),
        "payment": energy_bill + share * levy - earned,
        "flexibility_revenue": earned,
    }
