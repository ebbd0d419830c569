"""The arrays of a view that follow from technologies and outages."""

from collections import defaultdict

import numpy as np
import xarray as xr

from esmarkets.system.calendar import Calendar
from esmarkets.system.grouping import middles, technology_of, total_capacity
from esmarkets.system.keys import Keys
from esmarkets.system.outages import lost_to


def by_technology(system: Keys, key: str, calendar: Calendar, like: xr.Variable) -> xr.Variable:
    """`like`, which runs over time and units, with the technologies' seasonal `key` where given."""
    values = np.array(like.values, order="C")
    for column, unit in enumerate(system.all_units):
        technology = system.technologies.get(technology_of(unit))
        if technology and (seasons := getattr(technology, key)):
            values[..., column] = seasons.values(calendar)
    return like.copy(data=values)


def share_out(system: Keys, calendar: Calendar, usual: xr.Variable) -> xr.Variable:
    """The share of each row's capacity that `outage_events` take, of its `usual` availability."""
    events = defaultdict(list)
    for event in system.outage_events:
        events[event.unit].append(event)
    lost = np.zeros(usual.shape)
    for column, group in enumerate(system.groups):
        for unit in (unit for unit in group.members if unit.name in events and unit.capacity):
            had = total_capacity(unit) * usual.values[..., column]
            lost[..., column] += lost_to(events[unit.name], had, calendar) / total_capacity(
                group.row
            )
    return usual.copy(data=np.minimum(lost, usual.values))


def rising_markups(system: Keys, cost: xr.Variable, calendar: Calendar) -> np.ndarray:
    """By unit: the value of its technology's `markups` at the middle of its capacity."""
    units = system.all_units
    markup = np.zeros(len(units))
    if not system.markups:
        return markup
    weight = calendar.weight().values
    mean_cost = np.tensordot(weight / weight.sum(), cost.values, weight.ndim).round(9)
    for name, line in system.markups.items():
        own = [number for number, unit in enumerate(units) if technology_of(unit) == name]
        own.sort(key=lambda number: (mean_cost[number], units[number].name))
        markup[own] = line.at(middles(np.array([total_capacity(units[n]) for n in own])))
    return markup
