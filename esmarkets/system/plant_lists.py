"""What lists of plant often lack or write loosely: costs, fuels and the names of owners."""

import re
from collections.abc import Iterator, Sequence

from esmarkets.errors import WarningText, some
from esmarkets.inputs.names import within_edits
from esmarkets.inputs.schema import Mistake
from esmarkets.inputs.table.words import plain
from esmarkets.system.keys import Keys
from esmarkets.system.parts import FRINGE, Generator

_LEGAL_FORM = re.compile(r"ag|se|sas?|spa|nv|bv|asa?|ab|oyj?|gmbh|co|kg|ltd|limited|plc|inc|ll[cp]")


def cost_remarks(system: Keys) -> Iterator[str]:
    """Warn where the generators' costs are missing or incomplete."""
    generators = [unit for unit in system.all_units if isinstance(unit, Generator)]
    from_file = system.generators.rows_from_files()

    def all_free(units: Sequence[Generator]) -> bool:
        stated = {"cost", "cost_slope", "investment_cost"}
        return not any(stated & u.model_fields_set or system.fuel_of(u) for u in units)

    # A file may hold only wind and sun, beside plant with costs in the config.
    if (generators and all_free(generators)) or (
        all_free(from_file) and not all(unit.profile for unit in from_file)
    ):
        which = "no generator" if all_free(generators) else "no generator in the file"
        yield WarningText(
            f"{which} has a cost, so prices may be 0. Give each a `cost`, or a `fuel` that "
            "`fuels` prices. For a file, use `columns` or `defaults`. If they are free, set cost: 0"
        )
    burning = [unit for unit in from_file if system.fuel_of(unit)]
    if burning and not any("efficiency" in unit.model_fields_set for unit in burning):
        yield WarningText(
            "the file gives generators a `fuel` but no `efficiency`, so each burns 1 MWh for a "
            "MWh of output. Give `efficiency` or `heat_rate` under `columns` or `defaults`"
        )
    labelled = [unit for unit in generators if unit.fuel and not system.fuels]
    if any(unit.efficiency != 1 for unit in labelled):
        yield WarningText(
            "`fuel` and `efficiency` add nothing to costs, as there are no `fuels`. Add `fuels` "
            "with their prices. If `cost` includes the fuel, list the efficiency under `ignore`"
        )
    elif labelled:
        yield "`fuel` is only a label, as there are no `fuels`"
    if unused := [unit.name for unit in generators if unit.efficiency != 1 and not unit.fuel]:
        yield f"`efficiency` has no effect without a `fuel`: {some(unused, 'generator')}"


def owner_remarks(system: Keys) -> Iterator[str]:
    unlisted = _unlisted_owners(system)
    if unlisted:
        yield f"owners that `firms` does not list take prices: {some(unlisted)}"
    if idle := sorted(set(system.firms.names) - {f.name for f in system.all_firms} - {FRINGE}):
        remark = f"nothing belongs to the {some(idle, 'firm')}"
        if unlisted and any(system.firms.by_name[name].conduct != "price_taker" for name in idle):
            remark = WarningText(f"{remark}. Write each name in `firms` as the units write it")
        yield remark


def misspelt_owners(system: Keys) -> Iterator[Mistake]:
    """An owner that is nearly a listed firm would take prices in place of that firm's conduct."""
    listed = [*system.firms.names, *system.owners, FRINGE]
    owning = {firm.name for firm in system.all_firms}
    meant = {
        owner: firm
        for owner in _unlisted_owners(system)
        for firm in listed
        if _is_slip(owner, firm) or (firm not in owning and _begin_alike(owner, firm))
    }
    for key in ("generators", "storage"):
        table = getattr(system, key)
        for index, unit in enumerate(table):
            if firm := meant.pop(unit.firm, None):
                message = (
                    f"{unit.firm!r} is not in `firms`; did you mean {firm!r}? Write both alike, "
                    f"or if it is another firm, add {unit.firm!r} to `firms`"
                )
                yield table.mistake(key, index, "firm", message)


def _unlisted_owners(system: Keys) -> list[str]:
    listed = {*system.firms.names, *system.owners, FRINGE}
    return [firm.name for firm in system.all_firms if firm.name not in listed]


def _words(name: str) -> list[str]:
    first, *others = map(plain, re.split(r"[\s_,:()]+", name))
    return [first, *(word for word in others if word and not _LEGAL_FORM.fullmatch(word))]


def _is_slip(owner: str, firm: str) -> bool:
    ours, theirs = _words(owner), _words(firm)
    written, listed = "".join(ours), "".join(theirs)
    if written == listed:
        return True
    # Firm 1 is not Firm 2, nor Firm A Firm B, nor EDP EDF.
    if re.findall(r"\d+", written) != re.findall(r"\d+", listed):
        return False
    if ours[:-1] == theirs[:-1] and len(ours[-1]) == len(theirs[-1]) == 1:
        return False
    if len(listed) < 5 and not set(written) <= set(listed):
        return False
    return within_edits(written, listed, 1 if len(listed) < 10 else 2)


def _begin_alike(owner: str, firm: str) -> bool:
    """As `RWE` and `RWE Power` do."""
    return all(ours == theirs for ours, theirs in zip(_words(owner), _words(firm), strict=False))
