"""Small measures and wordings that the studies' reports share."""

from typing import Any

import numpy as np
from scipy.special import stdtrit


def listed(values: Any, form: str = ",.1f") -> str:
    """Numbers in a row, with no minus sign on one that rounds to zero."""
    flat = np.ravel(np.asarray(values, dtype=float))
    return "; ".join(format(value, _without_negative_zero(form)) for value in flat)


def _without_negative_zero(form: str) -> str:
    return f"+z{form[1:]}" if form.startswith("+") else f"z{form}"


def margin_of_error(deviation: Any, count: int) -> Any:
    """Half the 95 % confidence interval of a mean, from the sample's standard deviation."""
    return stdtrit(count - 1, 0.975) * deviation / np.sqrt(count)


def money_unit(largest: float) -> tuple[float, str]:
    """The unit that keeps amounts up to this size short, and its name."""
    if largest >= 1e7:
        return 1e6, "million EUR"
    return (1e3, "thousand EUR") if largest >= 1e6 else (1.0, "EUR")
