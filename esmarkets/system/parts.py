"""The rows of a system's tables: firms, what they own, and consumers."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from esmarkets.inputs.quantities import (
    Euros,
    EurPerHour,
    EurPerMWh,
    EurPerMWhPerMW,
    EurPerMWYear,
    InHours,
    InUnit,
    MegawattHours,
    Megawatts,
    MWPerHour,
    PerUnit,
    TonnesPerMWh,
    Unitless,
)
from esmarkets.inputs.schema import Fraction, Mistake, NonNegative, Number, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table.forms import Form
from esmarkets.system import forms
from esmarkets.system.fleet import MAX_UNITS, Efficiency, Hours

FRINGE = "fringe"


class Firm(Schema):
    name: str
    """Generators and storage name it as their `firm`."""
    conduct: Literal["price_taker", "cournot", "conjectured", "leader"] = "price_taker"
    """A Cournot firm expects prices to fall along demand; a leader foresees how markets clear."""
    price_impact: EurPerMWhPerMW[NonNegative] | None = None
    """For a `conjectured` firm: the fall that it expects, EUR/MWh per MW of its sales."""

    def check(self) -> Iterator[Mistake]:
        if self.conduct == "conjectured" and self.price_impact is None:
            yield Mistake(("price_impact",), "is missing; a conjectured firm needs one")
        if self.conduct != "conjectured" and self.price_impact is not None:
            yield Mistake(("price_impact",), "would be ignored; set `conduct: conjectured`")


class Contract(Schema):
    """Power sold forward. Consumers pay the firm the strike less the spot price."""

    name: str
    """Unique among contracts."""
    firm: str
    """The seller."""
    volume: Megawatts[Number]
    """MW, or the factor on its profile. Where it is negative, the firm has bought."""
    strike: EurPerMWh[Number]
    """EUR/MWh."""
    profile: str | None = None
    """Profile that multiplies `volume`."""
    node: str | None = None
    """Whose price settles it. Needed if there are several nodes."""


class Fuel(Schema):
    price: EurPerMWh[Series]
    """EUR per MWh of fuel."""
    emissions: TonnesPerMWh[NonNegative] = 0
    """Tonnes of CO2 per MWh of fuel."""
    profile: str | None = None
    """Profile that multiplies `price`, so that it can differ by scenario."""


class Unit(Schema):
    """What generators and storage have in common."""

    NAMES_ARE_LABELS: ClassVar[bool] = True

    name: str
    """Unique among generators and storage."""
    firm: str = FRINGE
    """Its owner, which takes prices unless `firms` gives it a conduct."""
    node: str | None = None
    """Needed if there are several nodes."""
    capacity: Megawatts[NonNegative]
    """MW that exist already."""
    cost: EurPerMWh[Number] = 0
    """Marginal cost of output, EUR/MWh, without carbon."""
    markup: EurPerMWh[Number] = 0
    """EUR/MWh that its owner adds to that cost when it decides. The accounts leave it out."""
    investment_cost: EurPerMWYear[Positive] | None = None
    """EUR per MW and year. With one, its owner may build more."""
    max_new: Megawatts[NonNegative] | None = None
    """The most that may be built, MW."""
    reserve_share: PerUnit[Fraction] = 1
    """Share of its capacity that it may offer as reserve."""
    capacity_credit: PerUnit[Fraction] = 1
    """Share of its capacity that it may sell in the capacity market."""
    technology: str | None = None
    """The group under which tables and figures show it."""

    def check(self) -> Iterator[Mistake]:
        if self.max_new and self.investment_cost is None:
            yield Mistake(("max_new",), "would be ignored; give an investment_cost")


class Generator(Unit):
    FORMS: ClassVar[tuple[Form, ...]] = forms.OF_GENERATORS

    cost_slope: EurPerMWhPerMW[NonNegative] = 0
    """Rise of the marginal cost, EUR/MWh per MW of output."""
    profile: str | None = None
    """Profile of the share of capacity that is available, as for wind and solar."""
    cost_profile: str | None = None
    """Profile that multiplies `cost`, such as a fuel or an import price."""
    must_run: PerUnit[Fraction] = 0
    """Share of its available capacity that always runs. With no capacity: share of `intake`."""
    emissions: TonnesPerMWh[NonNegative] = 0
    """Tonnes of CO2 per MWh."""
    fuel: str | None = None
    """A name in `fuels`. Its cost and emissions add to `cost` and `emissions`."""
    efficiency: Efficiency = 1
    """MWh of electricity per MWh of `fuel`."""
    ramp: MWPerHour[NonNegative] | None = None
    """MW an hour by which output may rise or fall. The first step of a period is free."""
    ramp_down: MWPerHour[NonNegative] | None = None
    """MW an hour by which output may fall, if that is not `ramp`."""
    fixed_cost: EurPerMWYear[NonNegative] = 0
    """EUR per MW and year of all its capacity. Its owner saves it by retiring some."""
    min_profile: str | None = None
    """Profile of the share of all its capacity, new too, that must run."""
    intake: Megawatts[NonNegative] = 0
    """MW that it may take from the grid, as negative output along its cost curve. With a `fuel`,
    that saves fuel and emissions, as an export does abroad."""
    strike: EurPerMWh[Number] | None = None
    """EUR/MWh of a two-way contract for difference: what its output earns at any spot price."""
    count: Unitless[int] = Field(1, ge=1, le=MAX_UNITS)
    """How many such units there are. Every figure is for one of them."""
    min_load: Megawatts[NonNegative] = 0
    """The least output while on, MW. It and the keys below count only where units are committed."""
    no_load_cost: EurPerHour[NonNegative] = 0
    """EUR for each hour on."""
    start_cost: Euros[NonNegative] = 0
    """EUR for each start."""
    min_up: Hours = 0
    """Hours on after a start."""
    min_down: Hours = 0
    """Hours off after a stop."""
    stop_cost: Euros[NonNegative] = 0
    """EUR for each stop."""
    start_ramp: Megawatts[NonNegative] | None = None
    """The most output in the step of a start, MW. By default `min_load` and one step's `ramp`."""
    stop_ramp: Megawatts[NonNegative] | None = None
    """The most output in the step before a stop, MW. By default `min_load` and one step's ramp."""
    hours_on_before: InHours[Positive] | None = None
    """Hours for which it has run when a period begins. By default the first step is free."""
    hours_off_before: InHours[Positive] | None = None
    """In place of that: hours for which it has been off."""

    @property
    def is_switched(self) -> bool:
        """Whether it matters to it when it is on. Other units lose nothing by always being on."""
        costs = self.no_load_cost or self.start_cost or self.stop_cost
        has_ramps = self.start_ramp is not None or self.stop_ramp is not None
        must_wait = self.hours_off_before and self.hours_off_before < self.min_down
        return bool(self.min_load or costs or has_ramps or must_wait)

    def check(self) -> Iterator[Mistake]:
        yield from super().check()
        if self.min_load > self.capacity > 0:
            yield Mistake(("min_load",), f"is above the capacity, {self.capacity:g} MW; lower it")
        if self.hours_on_before and self.hours_off_before:
            yield Mistake(("hours_off_before",), "is given beside `hours_on_before`; keep one")
        if self.intake and self.emissions:
            remedy = "taking power would undo emissions; give the intake a row of its own"
            yield Mistake(("intake",), f"cannot go with `emissions`: {remedy}")


class Storage(Unit):
    """It charges and discharges at up to its `capacity`."""

    FORMS: ClassVar[tuple[Form, ...]] = forms.OF_STORAGE

    cost: EurPerMWh[NonNegative] = 0
    """EUR per MWh discharged."""
    charge_cost: EurPerMWh[Number] = 0
    """EUR per MWh charged."""
    holding_cost: Annotated[Number, InUnit("EUR/MWh/h")] = 0
    """EUR per MWh held, per hour. It is paid on the level at the end of each step."""
    duration: InHours[Positive]
    """Its energy, in hours at full capacity."""
    efficiency: PerUnit[float] = Field(1, ge=0.01, le=1)
    """The share of the charged energy that it gives back: the round-trip efficiency."""
    discharge_efficiency: PerUnit[float] | None = Field(None, ge=0.01, le=1)
    """The efficiency of discharging alone. By default, charging and discharging lose alike."""
    charge_capacity: Megawatts[NonNegative] | None = None
    """MW at which it charges, if that is not its capacity; 0 for a reservoir."""
    inflow: Megawatts[NonNegative] = 0
    """MW that flow in and may be spilt, or the factor on `inflow_profile`."""
    inflow_profile: str | None = None
    """Profile that multiplies `inflow`."""
    standing_loss: PerUnit[float] = Field(0, ge=0, lt=1)
    """Share of its level that is lost each hour."""
    initial_level: MegawattHours[NonNegative] | None = None
    """MWh at the start of each period. With it, the period may end at any level."""
    min_level_profile: str | None = None
    """Profile of the least MWh at the end of each step."""
    max_level_profile: str | None = None
    """Profile of the most MWh at the end of each step."""
    profile: str | None = None
    """Profile of the share of capacity that is available to discharge."""
    charge_profile: str | None = None
    """Profile of the share that is available to charge."""
    cost_profile: str | None = None
    """Profile that multiplies `cost` and `charge_cost`."""

    def check(self) -> Iterator[Mistake]:
        yield from super().check()
        if self.inflow_profile and "inflow" not in self.model_fields_set:
            yield Mistake(("inflow",), "is missing; give the MW that `inflow_profile` multiplies")
        if self.efficiency > (self.discharge_efficiency or 1):
            remedy = f"make it at least the round trip's, {self.efficiency:g}"
            yield Mistake(("discharge_efficiency",), f"would let charging gain energy; {remedy}")


class Response(Schema):
    """How demand answers to the price. Without any of these keys it is fixed."""

    elasticity: Unitless[float] = Field(0, ge=0, le=100)
    """The per cent by which demand falls if the price rises 1 % above `reference_price`."""
    curve: Literal["linear", "constant_elasticity"] = "linear"
    """A straight line, or a curve with that `elasticity` at every price."""
    slope: EurPerMWhPerMW[Positive] | None = None
    """In place of `elasticity`: the slope of inverse demand, EUR/MWh per MW."""
    reference_price: EurPerMWh[NonNegative] | None = None
    """The price at which elastic demand is as stated, EUR/MWh."""
    value: EurPerMWh[NonNegative] = 10_000
    """EUR/MWh that fixed demand is worth, and curved demand at most. It only affects surplus."""
    shed_share: PerUnit[Fraction] = 0
    """Share of each hour's demand that may be shed."""
    shed_cost: EurPerMWh[NonNegative] | None = None
    """Cost of the first MWh shed, EUR/MWh."""
    shed_slope: EurPerMWhPerMW[NonNegative] = 0
    """Rise of that cost, EUR/MWh per MW shed."""
    shift_share: PerUnit[Fraction] = 0
    """Share of each hour's demand that may be moved out of it, or into it."""
    shift_cost: EurPerMWh[NonNegative] = 0
    """EUR per MWh moved."""
    backup_capacity: Megawatts[NonNegative] = 0
    """MW of generation that serves only this demand."""
    backup_cost: EurPerMWh[NonNegative] | None = None
    """EUR/MWh, with any carbon cost."""
    backup_fuel: MegawattHours[NonNegative] | None = None
    """MWh of backup output in each period. Unlimited if not given."""
    reserve_share: PerUnit[Fraction] = 0
    """Share of its unused shedding, shifting and backup that it may sell as reserve."""
    capacity_credit: PerUnit[Fraction] = 0
    """Share of its shedding, shifting and backup in the peak hour that it may sell as capacity."""

    def check(self) -> Iterator[Mistake]:
        if self.curve != "linear" and not self.elasticity:
            yield Mistake(("elasticity",), "is missing; `curve: constant_elasticity` needs it")
        if self.curve != "linear" and self.value <= (self.reference_price or 0):
            yield Mistake(("value",), "ends the curve's surplus; raise it above `reference_price`")
        flexibility = {"shed_share", "shift_share", "backup_capacity"}
        for key in ("reserve_share", "capacity_credit"):
            if getattr(self, key) and not flexibility & self.model_fields_set:
                remedy = "give a `shed_share`, a `shift_share` or a `backup_capacity`"
                yield Mistake((key,), f"has nothing to sell; {remedy}")
        if self.elasticity and self.slope:
            yield Mistake(("slope",), "is given beside `elasticity`; keep one")
        if self.elasticity and self.reference_price == 0:
            yield Mistake(("reference_price",), "is 0; an elasticity needs one above 0")
        needs = {
            "elasticity": "reference_price",
            "slope": "reference_price",
            "shed_share": "shed_cost",
            "backup_capacity": "backup_cost",
        }
        for key, needed in needs.items():
            if getattr(self, key) and getattr(self, needed) is None:
                yield Mistake((needed,), f"is missing; `{key}` needs it")
        for cost, size in (("shed_cost", "shed_share"), ("backup_cost", "backup_capacity")):
            if getattr(self, cost) is not None and size not in self.model_fields_set:
                yield Mistake((size,), f"is missing; `{cost}` has no effect without it")


class Consumer(Response):
    name: str
    """Unique among consumers."""
    node: str | None = None
    """Needed if there are several nodes."""
    demand: Megawatts[Number]
    """MW, or the factor on its profile. Where it is negative, the consumer exports, inflexibly."""
    profile: str | None = None
    """Profile that multiplies `demand`."""
