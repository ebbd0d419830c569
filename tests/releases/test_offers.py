"""Programs written against a release keep working.

Each JSON file here records a release, and is written by `scripts/record_release.py`.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

from scripts import record_release as now

RECORDS = {
    path.stem: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("*.json")
}
# Names that no release offered, and that were deleted. A name that moved belongs in moved.py.
DELETED = {
    "equilibrium.convex": "solve_form",
    "pipeline.executor": "MAX_DEATHS",
    "studies.dr_markets.claims": "bid_and_reserve levelling",
    "studies.dr_markets.report_tables": "reserve_hours",
    "studies.dr_trading.claims": "four_weeks over_a_year traded_only",
    "studies.load_shedding.claims": "information market_power_cost worst_policy",
    "studies.market.model": "add_consumers add_firms add_markets add_network_operator net_sales "
    "unit_limits unit_profits",
    "studies.market.conduct.cournot": "Solve along_demand higher_prices",
    "studies.market.conduct.form": "placed sold_forward",
    "studies.market.model.books": "Arrays of_most_capacity",
    "studies.market.model.capacity": "add arrays",
    "studies.market.model.carbon": "add arrays",
    "studies.market.model.consumers": "add arrays carried",
    "studies.market.model.contracts": "add arrays",
    "studies.market.model.curved": "add_demand markup",
    "studies.market.model.network": "add arrays",
    "studies.market.model.plant": "add arrays",
    "studies.market.model.players": "add arrays beliefs",
    "studies.market.model.ramps": "add arrays carried",
    "studies.market.model.reserve": "add arrays",
    "studies.market.model.storage": "add arrays carried",
    "studies.market.play": "PRICES first_window",
    "studies.market_power.claims": "any_location_helps flattening monotone",
    "studies.market_power.report_measures": "increment reported",
    "studies.priority_service.claims": "kept_promise options same_profit",
    "system.features": "Having",
}


@pytest.fixture(params=sorted(RECORDS))
def release(request):
    return RECORDS[request.param]


def short(module):
    return module.removeprefix("esmarkets.")


def imports(module, name):
    """Whether `from module import name` gives a function, class or value."""
    try:
        return not inspect.ismodule(getattr(import_module(module), name))
    except (ImportError, AttributeError):
        return False


def accepts_the_same_calls(old, new):
    """Whether each call that fits the arguments `old` fits `new`, with the same meaning."""
    before, after = (inspect.signature(eval(f"lambda {text[1:-1]}: 0")) for text in (old, new))
    kind, given = inspect.Parameter, before.parameters.values()
    open_ended = {each.kind for each in given} & {kind.VAR_POSITIONAL, kind.VAR_KEYWORD}
    if not open_ended <= {each.kind for each in after.parameters.values()}:
        return False
    named = [each for each in given if each.kind not in open_ended]
    required = [each for each in named if each.default is each.empty]
    by_position = ({kind.POSITIONAL_ONLY}, {kind.POSITIONAL_ONLY, kind.POSITIONAL_OR_KEYWORD})
    for passed in (required, named):
        for kinds in by_position:
            values = [each.name for each in passed if each.kind in kinds]
            keywords = {each.name: each.name for each in passed if each.kind not in kinds}
            try:
                bound = after.bind(*values, **keywords).arguments
            except TypeError:
                return False
            if any(isinstance(value, str) and value != name for name, value in bound.items()):
                return False
    return True


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("(a, b=..., c=..., *, d=..., e=...)", True),
        ("(a=..., b=..., c=..., d=...)", True),
        ("(a, b, c=..., *, d=...)", False),
        ("(a, c=..., b=..., *, d=...)", False),
        ("(a, b=..., *, c=..., d=...)", False),
        ("(a, b=..., c=...)", False),
        ("(a, b=..., c=..., *, d=..., e)", False),
        ("(x, b=..., c=..., *, d=...)", False),
    ],
)
def test_a_change_of_arguments_is_judged_by_the_calls_it_breaks(new, accepted):
    assert accepts_the_same_calls("(a, b=..., c=..., *, d=...)", new) == accepted


def test_offered_names_accept_the_same_calls(release):
    broken, members = [], {}
    for place, old in release["offered"].items():
        module, _, dotted = place.partition(":")
        name, _, member = dotted.partition(".")
        if not imports(module, name):
            broken.append(f"{module}:{name} is gone: restore it, or add it to esmarkets/moved.py")
            continue
        thing = getattr(import_module(module), name)
        if member and thing not in members:
            members[thing] = now.members(thing)
        new = members[thing].get(member) if member else now.arguments(thing)
        if new is None:
            broken.append(f"{place} is gone: restore it")
        elif member and new and not old:
            broken.append(f"{place} was a field or property, and is now a method")
        elif old and not (new and accepts_the_same_calls(old, new)):
            broken.append(f"{place}{old} is now {new or 'not callable'}: accept the old calls")
    assert not broken, "\n".join(dict.fromkeys(broken))


def test_commands_and_flags_remain(release):
    flags = now.command_flags()
    for command, old in release["commands"].items():
        assert set(old.split()) - set(flags[command]) == set(), command


def test_config_keys_remain(release):
    for study, old in release["config_keys"].items():
        assert set(old.split()) - set(now.config_keys(study)) == set(), study


def test_modules_import_from_their_old_paths(release):
    lost = []
    for module in release["modules"]:
        package, _, name = module.rpartition(".")
        try:
            exec(f"from {package} import {name}\nimport {module}" if package else "", {})
        except ImportError as error:
            lost.append(f'"{short(module)}": "NEW.PATH",  # {error}')
    advice = "Add to MOVED in esmarkets/moved.py, or to MOVED_NAMES if the module was split:"
    assert not lost, "\n".join([advice, *lost])


def test_names_import_from_their_old_paths(release):
    lost = [
        (short(module), name)
        for module, names in release["modules"].items()
        for name in names.split()
        if name not in DELETED.get(short(module), "").split() and not imports(module, name)
    ]
    assert not lost, advice_on(lost)


def advice_on(lost):
    defined = {short(m): now.defined_names(path) for m, path in now.module_files().items()}
    lines = ["Add to MOVED_NAMES in esmarkets/moved.py, or to DELETED here if it is gone:"]
    for module, name in lost:
        homes = " or ".join(home for home, names in defined.items() if name in names)
        lines.append(f'"{module}": {{"{homes or "NEW.PATH"}": "{name}"}},')
    return "\n".join(lines)


def test_names_listed_as_deleted_are_gone():
    listed = [(module, name) for module, names in DELETED.items() for name in names.split()]
    assert [(module, name) for module, name in listed if imports(f"esmarkets.{module}", name)] == []
