"""Menus from which consumers choose for themselves (Mou 2020, sections 2.2.1, 2.3 and 3.B).

Consumers lie along `consumer`; options along any other dimensions. A consumer's surplus from an
option is `value * reliability - price`, and staying out gives nothing.
"""

from typing import Any

import linopy
import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.solvers.labelled import strict_algebra

CONSUMER = "consumer"
_TIE = 1e-7  # of a consumer's largest surplus or loss
_LEAST_STAKE = 1e-3  # of the median value


def closed_form_prices(reliability: Any, lower_breakpoints: Any) -> np.ndarray:
    """Equation 2.10: the prices that leave the consumer at each breakpoint indifferent."""
    return np.cumsum(np.asarray(lower_breakpoints) * np.diff(reliability, prepend=0))


@strict_algebra()
def add_fixed_choice(
    model: linopy.Model, value: xr.DataArray, reliability: Any, price: Any, chosen: xr.DataArray
) -> None:
    """Make each consumer prefer the option where `chosen` is 1, or staying out where none is."""
    offer = value * reliability - price
    surplus = (offer * (1.0 * chosen)).sum(_options(chosen))
    model.add_constraints(surplus - offer >= 0, name="no_better_option")
    model.add_constraints(surplus >= 0, name="participation")


@strict_algebra()
def add_free_choice(
    model: linopy.Model, value: xr.DataArray, reliability: Any, price: Any, price_cap: Any
) -> tuple[Any, Any, Any]:
    """Equations 2.81 to 2.89: each consumer's best choice, by strong duality.

    Returns the binary `choice`, and by McCormick envelopes its exact products with reliability
    and with price. `price_cap` must bound the price; the largest value always does.
    """
    zero = xr.zeros_like(value + 0 * reliability.labels + 0 * price.labels, float).drop_attrs()
    coords, options = [zero.indexes[dim] for dim in zero.dims], _options(zero)
    choice = model.add_variables(coords=coords, name="choice", binary=True)
    model.add_constraints(choice.sum(options) <= 1, name="one_option")

    def product(name: str, factor: Any, cap: Any) -> Any:
        chosen = model.add_variables(lower=zero, name=name)
        model.add_constraints(chosen - cap * choice <= 0, name=f"{name}_if_chosen")
        model.add_constraints(chosen - factor <= 0, name=f"{name}_at_most")
        model.add_constraints(chosen - factor - cap * choice >= -cap, name=f"{name}_at_least")
        return chosen

    served, paid = product("served", reliability, 1), product("paid", price, price_cap)
    surplus = (value * served - paid).sum(options)
    model.add_constraints(surplus - (value * reliability - price) >= 0, name="no_better_option")
    model.add_constraints(surplus >= 0, name="participation")
    return choice, served, paid


@strict_algebra()
def add_ordering_cuts(model: linopy.Model, choice: Any, dim: str = "option") -> None:
    """Equation 2.71: a consumer of higher value never takes an option lower along `dim`.

    Valid where consumers, and the options' reliabilities, are in rising order.
    """
    index = choice.indexes[dim]
    rank = np.arange(len(index))
    from_here = xr.DataArray(1.0 * (rank[:, None] >= rank), [index, index.rename("floor")])
    reached = (choice * from_here).sum(_options(choice.labels))
    lower, higher = reached.isel({CONSUMER: slice(-1)}), reached.isel({CONSUMER: slice(1, None)})
    higher = higher.assign_coords({CONSUMER: choice.indexes[CONSUMER][:-1]})
    model.add_constraints(lower - higher <= 0, name="ordering")


def best_choice(offer: xr.DataArray) -> xr.DataArray:
    """1 at each consumer's best option, given every surplus on offer; all 0 to stay out.

    Of options that are equal but for rounding it takes the first, and that rather than none.
    """
    offer = offer.transpose(CONSUMER, ...)
    flat = offer.values.reshape(offer.sizes[CONSUMER], -1)
    tie = _TIE * np.abs(flat).max(axis=1, keepdims=True)
    good = flat >= flat.max(axis=1, keepdims=True).clip(min=0) - tie
    best = good & (good.cumsum(axis=1) == 1)
    return offer.copy(data=1.0 * best.reshape(offer.shape))


def choose_afresh(
    value: xr.DataArray,
    reliability: xr.DataArray,
    price: xr.DataArray,
    chosen: xr.DataArray,
    tolerance: float = TOLERANCE,
) -> Check:
    """The most that any consumer gains by leaving the option meant for it, over its own value."""
    offer = value * reliability - price
    options = _options(offer)
    best = offer.max(options, skipna=False).clip(min=0)
    own = abs(value).broadcast_like(offer).max(options)
    stake = own.clip(min=_LEAST_STAKE * np.median(own[own > 0]) if own.any() else 1)
    gain = (best - (offer * chosen).sum(options, skipna=False)) / stake
    worst = int(np.argmax(gain.values))
    place = f"consumer {gain[CONSUMER].values[worst]}"
    return Check("gain from choosing afresh", float(gain[worst]), tolerance, where=place)


def _options(array: xr.DataArray) -> list[Any]:
    return [dim for dim in array.dims if dim != CONSUMER]
