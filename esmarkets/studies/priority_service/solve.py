"""One case: the policies to compare with, the menu, its proof, and its test on new weather."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.errors import WarningText
from esmarkets.power.menu import choose_afresh, closed_form_prices
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.priority_service import results
from esmarkets.studies.priority_service.blocks import Blocks
from esmarkets.studies.priority_service.checks import Audit, audit, received
from esmarkets.studies.priority_service.design import Design, Designer
from esmarkets.studies.priority_service.methods import find_menu
from esmarkets.studies.priority_service.model import Market
from esmarkets.studies.priority_service.policies import Policies
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.schema.described import default_breakpoints
from esmarkets.studies.priority_service.system import Population, System

_LARGE = 300_000  # unit-hours: from here a case needs the workers more than other cases do
_MENU_ONLY = {"breakpoints", "profit_target", "profit_rule", "guarantee", "compare_with"}
_MENU_ONLY |= {"test_scenarios", "solver", "method", "earlier_system"}
_DRAWS_AT_ONCE = 10


def is_large(parameters: PriorityService) -> bool:
    return parameters.unit_hours * parameters.scenarios >= _LARGE


def solve(parameters: PriorityService, context: Context) -> Outcome:
    population = Population.of(parameters)
    system = System.of(parameters, population, range(parameters.scenarios))
    policies = Policies(parameters, population, system, context)
    known: dict[str, Outcome] = {}
    remarks: list[str] = []
    if not parameters.breakpoints:
        known["flat_tariff"] = flat = _policy(policies, "flat_tariff")
        edges = default_breakpoints(population.valuation, flat.summary["breakpoint"])
        parameters = parameters.model_copy(update={"breakpoints": edges})
        listed = ", ".join(f"{edge:g}" for edge in edges)
        remarks.append(f"the options begin at {listed} EUR/MWh; `breakpoints` sets others")
    others = _other_policies(replace(policies, parameters=parameters), known)
    market = _market(parameters, population, system, others["without_homes"].summary["cost"])
    designer = Designer(parameters, system, market, _target(parameters, others), context)
    design = _priced_by_rule(designer, find_menu(designer))
    certificate, audited = certify(designer, design)
    tested, test_certificate = _out_of_sample(designer)
    data, summary = results.collect(designer, design, audited, others, tested)

    scale, allowed = designer.gap_scale(design.cost), parameters.solver.gap
    checks = [
        Check(f"gap of {name.replace('_', ' ')}", other.summary["gap"] / scale, allowed, "gap")
        for name, other in others.items()
    ]
    if "closed_form" in others:
        theory = others["closed_form"].data
        checks.append(_self_selection(market, theory["promised"].values, theory["price"].values))
    parts = [certificate, test_certificate, *(other.certificate for other in others.values())]
    certificate = Certificate.worst([*parts, Certificate(tuple(checks))])
    certificate = certificate.including(method=parameters.chosen_method)
    remarks += results.broken_promises(designer, data)
    remarks += _loss_to_the_flat_tariff(designer, summary, others)
    best = max(summary.get("flat_tariff_welfare", -np.inf), summary["welfare"])
    if summary.get("real_time_welfare", np.inf) < best - 1e-6 * abs(best):
        remarks.append(
            "real-time pricing comes out below another policy only because it is solved too "
            "coarsely; raise `real_time_steps` or lower `solver.gap`"
        )
    return Outcome(data, summary, certificate, remarks)


def _loss_to_the_flat_tariff(
    designer: Designer, summary: Mapping[str, float], others: Mapping[str, Outcome]
) -> Iterator[WarningText]:
    if "flat_tariff" not in others:
        return
    loss = summary["flat_tariff_welfare"] - summary["welfare"]
    if loss <= 1e-6 * abs(summary["welfare"]):
        return
    parameters, flat = designer.parameters, others["flat_tariff"].summary
    valuation = designer.market.population.valuation
    first_buyer = np.searchsorted(valuation, flat["breakpoint"])
    causes = {
        f"put one of the `breakpoints` at {flat['breakpoint']:g} EUR/MWh, by that tariff": (
            first_buyer not in np.searchsorted(valuation, parameters.breakpoints)
        ),
        "set `profit_target: flat_tariff`": parameters.profit_target not in ("flat_tariff", None),
        "set `guarantee: horizon`": parameters.guarantee == "week",
        "remove `consumers.own_profiles`": bool(parameters.consumers.own_profiles),
    }
    remedy = ", and ".join(words for words, applies in causes.items() if applies)
    yield WarningText(
        f"this menu gives {loss:,.2f} EUR less welfare than the flat tariff, so it understates "
        "what priority service can gain; for a menu that is no worse, "
        + (remedy or "lower `solver.gap` and set `solver.rounding: mip`")
    )


def certify(designer: Designer, design: Design) -> tuple[Certificate, Audit]:
    """Hold a menu against its hourly dispatch, and against every type's own choice."""
    system, market, solver = designer.system, designer.market, designer.parameters.solver
    classes, supply = market.classes, design.dispatch["supply"]
    demand = np.outer(classes.size, market.population.profile)
    audited = audit(system, demand, design.dispatch)
    cost = audited.cost - market.cost_without_homes
    revenue = float(classes.size @ design.price)
    welfare = float(classes.valuation @ system.mean(supply)) - cost

    within = system.weights * (market.period == market.periods.values[:, None])
    served, requested = (within @ x.mean(axis=-1) for x in (supply, system.by_block(demand)))
    promised = design.reliability * requested
    scale = designer.gap_scale(cost)
    checks = [
        *audited.checks,
        balance("promised against delivered reliability", served, promised, size=requested),
        _self_selection(market, design.reliability, design.price),
        balance("profit from the dispatch", revenue, cost + design.profit, size=scale),
        balance("welfare from the dispatch", welfare, design.welfare, size=scale),
        at_most("welfare within its bound", welfare, design.welfare_bound, size=scale),
        Check("gap", max(design.welfare_bound - welfare, 0) / scale, solver.gap, "gap"),
    ]
    if designer.target is not None:
        rule = balance if designer.parameters.profit_rule == "exactly" else at_most
        checks.append(rule("profit target", cost + designer.target, revenue, size=scale))
    return Certificate(tuple(checks)), audited


def _self_selection(market: Market, reliability: np.ndarray, price: np.ndarray) -> Check:
    value = market.by_type(market.population.valuation)
    return choose_afresh(
        value, market.by_option(reliability), market.by_option(price), market.meant_for
    )


def _other_policies(policies: Policies, known: Mapping[str, Outcome]) -> dict[str, Outcome]:
    names = ["without_homes", *policies.parameters.compare_with, *known]
    if policies.parameters.profit_target == "flat_tariff":
        names.append("flat_tariff")
    return {name: known.get(name) or _policy(policies, name) for name in dict.fromkeys(names)}


def _policy(policies: Policies, name: str) -> Outcome:
    parameters, context = policies.parameters, policies.context
    key = parameters.model_dump(mode="json", exclude=_MENU_ONLY)
    solver = parameters.solver
    rounding = solver.rounding, solver.gap if policies.blocks().rounding == "mip" else None
    context.progress(name.replace("_", " "))
    own = parameters.breakpoints if name == "closed_form" else None
    return context.shared((name, key, rounding, own), getattr(policies, name))


def _market(
    parameters: PriorityService, population: Population, system: System, without_homes: float
) -> Market:
    period = system.week * (parameters.guarantee == "week")
    shares = system.weights * system.by_block(population.profile).mean(axis=1)
    classes = population.between(parameters.breakpoints)
    return Market(population, classes, period, np.bincount(period, shares), without_homes)


def _target(parameters: PriorityService, others: Mapping[str, Outcome]) -> float | None:
    if parameters.profit_target == "flat_tariff":
        flat, without_homes = (others[name].summary for name in ("flat_tariff", "without_homes"))
        return flat["revenue"] - flat["cost"] + without_homes["cost"]
    target = parameters.profit_target
    return None if target is None else target / parameters.horizon


def _priced_by_rule(designer: Designer, design: Design) -> Design:
    """Many prices fit the reliabilities: take those of 2.10.

    A target moves every breakpoint the same part of the way from the type below it to the type
    above, which spans every profit that these reliabilities allow.
    """
    classes, valuation = designer.market.classes, designer.market.population.valuation
    price = closed_form_prices(design.reliability, designer.parameters.breakpoints)
    if designer.target is not None:
        first = np.searchsorted(classes.member, np.arange(len(classes.size)))
        neighbours = np.append(0, valuation)[first], valuation[first]
        low, high = (closed_form_prices(design.reliability, edge) for edge in neighbours)
        missing = design.cost + designer.target - classes.size @ low
        room = classes.size @ (high - low)
        price = low + (np.clip(missing / room, 0, 1) if room > 0 else 0) * (high - low)
    return replace(design, price=price, profit=float(classes.size @ price) - design.cost)


def _out_of_sample(designer: Designer) -> tuple[np.ndarray, Certificate]:
    """Reliability by new draw and option, dispatched at the prices that the design found."""
    parameters, market = designer.parameters, designer.market
    draws = range(parameters.scenarios, parameters.scenarios + parameters.test_scenarios)
    demand = np.outer(market.classes.size, market.population.profile)
    reliability, certificates = [np.zeros((0, len(demand)))], []
    for first in range(0, len(draws), _DRAWS_AT_ONCE):
        designer.context.progress(f"out of sample, draw {first + 1} of {len(draws)}")
        batch = draws[first : first + _DRAWS_AT_ONCE]
        system = System.of(parameters, market.population, batch)
        blocks = Blocks(system, demand, parameters.solver, designer.context)
        answers = blocks.solve(designer.dispatch_prices(batch), whole=True)
        certificates.append(Certificate(tuple(audit(system, demand, answers.dispatch).checks)))
        supply = received(system, market.population, market.classes, answers.dispatch["supply"])
        weighted = system.weights[:, None] * supply.mean(axis=-1)
        by_draw = weighted.reshape(len(parameters.states), len(batch), -1, len(demand))
        reliability.append(len(batch) * by_draw.sum(axis=(0, 2)) / market.classes.size)
    return np.concatenate(reliability), Certificate.worst(certificates)
