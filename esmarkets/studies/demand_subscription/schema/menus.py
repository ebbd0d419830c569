"""Menus that are given, and how the others are designed."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from esmarkets.inputs.schema import Mistake, NonNegative, Schema

UnusedPrice = Literal["lowest", "proportional", "whole_day"]


class Menu(Schema):
    reliability: list[Annotated[float, Field(gt=0, le=1)]]
    """The reliability of each colour, in rising order."""
    prices: list[NonNegative | list[NonNegative]]
    """EUR/kW-month for each colour: a number for `psp`, and one for each duration for `mdsp`."""

    def check(self) -> Iterator[Mistake]:
        for place, (before, after) in enumerate(pairwise(self.reliability), start=1):
            if after < before:
                message = f"is {after:g}, after {before:g}; list the least reliable colour first"
                yield Mistake(("reliability", place), message)


class Menus(Schema):
    """A menu that is given is not designed."""

    psp: Menu | None = None
    """Priority service."""
    mdsp: Menu | None = None
    """Multilevel demand subscription."""


class Design(Schema):
    slices: int = Field(40, ge=1, le=200)
    """Equal slices of the fuse limit, from zero to the highest household load."""
    subslices: int = Field(1, ge=1, le=10)
    """Above 1, a colour may end inside a slice, after any of this many parts. That steadies it."""
    unused_price: UnusedPrice = "lowest"
    """The price of a short option that the design leaves unused. The study's page has the rules."""
    tied: bool = True
    """Whether `mdsp` keeps the reliabilities and the whole-day prices of `psp`."""
    reliability_step: Annotated[float, Field(gt=0, le=0.2)] = 0.01
    """The least reliability of the first colour, and the least rise to the next."""
