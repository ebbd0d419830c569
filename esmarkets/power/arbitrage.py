"""What a small battery earns at prices that it knows and does not move."""

import numpy as np
import scipy.sparse as sp

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

HOURS, ROUND_TRIP = 2.0, 0.9  # of the standard battery, which has 1 MW


def battery_sales(price: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The MW that the standard battery sells in each step, or buys if that is negative.

    It begins empty, and rests where the price is NaN. `length` is each step's hours.
    """
    steps, is_known, each_way = len(price), ~np.isnan(price), np.sqrt(ROUND_TRIP)
    value, hours = np.nan_to_num(price) * length, sp.diags_array(length)
    filling = sp.eye_array(steps) - sp.eye_array(steps, k=-1)
    program = Program(
        cost=np.concatenate([value, -value, np.zeros(steps)]),  # charge, discharge, level
        matrix=sp.hstack([-each_way * hours, hours / each_way, filling], format="csr"),
        row_lower=np.zeros(steps),
        row_upper=np.zeros(steps),
        lower=np.zeros(3 * steps),
        upper=np.concatenate([is_known, is_known, np.full(steps, HOURS)]),
    )
    charge, discharge, _ = Highs(program).solve().x.reshape(3, steps)
    return discharge - charge
