"""The words with which headings name keys.

Patterns are for `plain` text: without letter case, accents, spaces or punctuation.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from esmarkets.inputs.names import within_edits
from esmarkets.inputs.table.columns import simplified
from esmarkets.inputs.table.units import without_unit

_COST = (
    r"(shortrun)?(marginal|variable|var|running|operating|generation|production|unit)?costs?"
    r"|mc|srmc|(offer|bid)price"
)
# Usual other words for a key.
USUAL = {
    "name": r"(unit|plant|station|generator|line|consumer)(name|id)?|id",
    "firm": r"(owner|company|firm|operator|utility|genco)(name)?|ownedby|ownership",
    "capacity": (
        r"(installed|net|max|maximum|power|rated|nameplate|line|thermal|transfer)capacity|cap"
        r"|pmax|pnom|snom|ratea|(line|thermal|flow)?(rating|limit)|max(power|flow|output)|ntc|mw"
    ),
    "cost": _COST,
    "marginal_cost": _COST,
    "emissions": r"(co2|carbon|emissions?|co2emissions?|carbonemissions?)(intensity|factor|rate)?",
    "efficiency": r"eff|eta|(roundtrip|thermal|net)efficiency|rte",
    "duration": r"maxhours|(storage)?hours|storageduration",
    "investment_cost": r"capitalcost|annuali[sz]edcost|invcost|annuity",
    "start_cost": r"startupcosts?",
    "min_up": r"min(imum)?uptime",
    "min_down": r"min(imum)?downtime",
    "min_load": r"pmin|min(imum)?(output|load|stable(level|generation))",
    "count": r"nunits|numberofunits",
    "demand": r"load|consumption|peak(load|demand)",
    "elasticity": r"(price|demand)elasticity",
    "value": r"voll|valueoflostload",
    "conduct": r"behaviou?r",
    "from": r"from(bus|node)|bus0|fbus",
    "to": r"to(bus|node)|bus1|tbus",
    "reactance": r"x|xpu",
}

_COST_ABROAD = (
    r"(grenz|variable)?kosten|(marginale|variabele)kosten|couts?(marginal|marginaux|variables?)?"
    r"|(coste|costo|custo)s?(marginale?|variable|variabile|variavel)?|marginalkostnad"
)
_OUT, _IN = r"(discharg(e|ing)|dispatch|turbine)", r"(charg(e|ing)|store|pump(ing)?)"
_POWER = r"(max)?(power|capacity)"
# Words that count where no column has a usual one: those of registers and of other languages.
RARER = {
    "name": (
        r"(kraftwerks?|anlagen?|block)(name)?|bezeichnung|verbraucher|nom|nombre|nome|naam|navn"
        r"|namn|nazwa|centrale?|impianto|power(plant|station)|site(name)?"
    ),
    "firm": (
        r"betreiber|eigentumer|unternehmen|firma|exploitant|proprietaire|propietario|empresa"
        r"|proprietario|eigenaar"
    ),
    "technology": r"technologie|tecnologia",
    "fuel": r"fueltype|(primary|main)fuel|brennstoff|energietrager|combustible|brandstof",
    "capacity": (
        r"(nenn|engpass)?leistung|kapazitat|puissance|capacite|potencia|capacidad|potenza"
        rf"|vermogen|moc|{_OUT}{_POWER}|{_POWER}{_OUT}"
    ),
    "cost": rf"{_COST_ABROAD}|(variable)?costs?{_OUT}|{_OUT}costs?",
    "marginal_cost": _COST_ABROAD,
    "emissions": r"(co2)?emissionsfaktor|facteurdemission|factordeemision",
    "efficiency": r"wirkungsgrad|rendement|rendimiento|rendimento|eficiencia|efficienza",
    "demand": r"last|nachfrage|verbrauch|demande|consommation|demanda|domanda|consumo|vraag",
    "min_load": r"minpower|mindest(last|leistung)",
    "min_up": r"min(imum)?(operating|run|on)time",
    "charge_capacity": rf"(sto)?(max)?{_IN}{_POWER}|{_POWER}{_IN}|pumpleistung",
    "charge_cost": rf"(variable)?costs?{_IN}|{_IN}costs?",
    "charge_efficiency": rf"(sto)?{_IN}eff(iciency)?|(eff(iciency)?|eta)({_IN}|in)",
    "discharge_efficiency": rf"{_OUT}eff(iciency)?|(eff(iciency)?|eta)({_OUT}|out)",
    "energy": r"maxsoc|stocapacity|enom|energycapacity|mwh",
}
# Words that mean a key only in a column whose unit fits that key.
WITH_UNIT = {
    "capacity": r"power|size|output|effekt",
    "energy": (
        r"(energy|storage|reservoir)?(capacity|size|volume)?|(speicher)?(kapazitat|inhalt)"
        r"|energie|energia|capacite|capacidad"
    ),
    "ramp": r"ramp(ing)?(up)?(rate|limit)?",
    "ramp_down": r"rampdown(rate|limit)",
}
# Words before or after a key's that leave its meaning as it is.
_QUALIFIERS = (
    r"(?:(?:19|20)\d\d|summer|winter|net|netto|nette|neta|gross|brutto|nominale?|rated|nameplate"
    r"|installed|installierte|installee|instalada|installata|registered|electric|electrical|el"
    r"|elektrische?r?|specific|assumed|estimated|real|lhv|fullload){0,3}"
)

# Words that may well mean a key, or something near it.
DOUBTFUL = {
    "cost": r"price|offer|bid|vom|fuelcost|opex|(marginal|variable)cost.+",
    "marginal_cost": r"price|offer|bid|vom|opex|(marginal|variable)cost.+",
    "capacity": r"size|power|mva|capacity(?!credit|factor|back).+",
    "investment_cost": r"capex|investment",
    "must_run": r"pmin|pminpu",
}
_MONEY = r"cost|kost|cout|custo|koszt|price|preis|prix|precio|prezzo|srmc|vom$"
# Parts of a heading that hint at a key.
HINTS = {
    "cost": _MONEY,
    "marginal_cost": _MONEY,
    "capacity": r"capacity|kapazit|leistung|puissance|potencia|rating$|power|limit|^rate[bc]$",
    "demand": r"demand|load|consum|verbrauch",
    "emissions": r"co2|emiss|emisi",
    "efficiency": r"effic|wirkungsgrad|rendement",
    "heat_rate": r"heatrate",
    "charge_efficiency": rf"(?<!dis){_IN}eff|efficiency{_IN}",
    "must_run": r"mustrun",
    "ramp": r"^(max)?ramp(?!.*(down|cost))",
    "ramp_down": r"ramp.*down",
    "start_cost": r"start.*[ck]ost",
    "min_load": r"partloadmin|minstable",
    "investment_cost": r"capex|invest",
    "fixed_cost": r"^fix.*(cost|kost|om)|^fom",
    "inflow": r"inflow|zufluss",
    "standing_loss": r"selfdischarge",
    "elasticity": r"elasti[cz]",
    "value": r"voll$|willingnesstopay|^wtp",
}
_OTHER_MONEY = (
    r"start|noload|ramp|fix|^fom|capital|capex|invest|annu[ai]|build|constr|overnight|project"
    r"|decomm|shut|subsid|premium|tarif|revenue|strike|lcoe|leveli|support|tax|capture|^ppa"
    r"|(?<!dis)charg"
)
# Parts of a heading that show it to mean something else, whatever its unit or hints.
_NOT = {
    "cost": _OTHER_MONEY,
    "marginal_cost": _OTHER_MONEY,
    "capacity": r"^min|mindest|factor|credit|heat|warme|chp|(?<!dis)charg|pump|loss|^flow$|angle",
    "demand": r"factor|shed|shift|backup|lost",
    "emissions": r"nox|so2|sox|ch4|n2o|dust|^pm|water|price|cost|annual|total",
    "efficiency": r"^min|charg|partload",
    "energy": r"annual|year|generation|production|^min|initial",
    "investment_cost": r"fix|^fom|^om|year$",
    "ramp": r"down",
}


def plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", simplified(text))
    return re.sub(r"[-./&'’\u0300-\u036f]", "", letters)


@lru_cache(maxsize=4096)
def stem(heading: str) -> str:
    """A heading as plain text, without its unit."""
    return plain(without_unit(heading)[0])


def is_among(words: Mapping[str, str], key: str, heading: str) -> bool:
    """Whether a heading is one of these words for the key."""
    return key in words and bool(re.fullmatch(words[key], stem(heading)))


def is_qualified(key: str, heading: str) -> bool:
    """Whether a heading is a word for the key with a year or the like, as in `Cost 2030`."""
    core = "|".join(filter(None, [plain(key), USUAL.get(key), RARER.get(key)]))
    return bool(re.fullmatch(f"{_QUALIFIERS}(?:{core}){_QUALIFIERS}", stem(heading)))


def hints_at(key: str, text: str) -> bool:
    """Whether a part of a heading, or of a title, speaks of the key."""
    return bool(re.search(HINTS.get(key, plain(key)), plain(text)))


def means_something_else(key: str, text: str) -> bool:
    return key in _NOT and bool(re.search(_NOT[key], plain(text)))


def is_misspelt(word: str, key: str) -> bool:
    """One letter added, lost, changed or swapped with the next; two, in a long key.

    Another letter in a short key mostly makes another word: a note is no node.
    """
    if len(key) < 6 and not set(word.removesuffix("s")) <= set(key):
        return False
    return within_edits(word, key, 0 if len(key) < 4 else 1 if len(key) < 10 else 2)
