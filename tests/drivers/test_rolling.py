import pytest

from esmarkets.drivers.rolling import roll
from esmarkets.errors import Infeasible


def draw(window, tank):
    tank["fuel"] -= window.pop("need")
    if tank["fuel"] < 0:
        raise Infeasible("the tank is empty")
    return tank, tank


def test_state_carries_over_and_nothing_given_or_yielded_changes():
    windows, tank = [{"need": 2}, {"need": 3}], {"fuel": 10}
    assert list(roll(windows, tank, draw)) == [{"fuel": 8}, {"fuel": 5}]
    assert (windows, tank) == ([{"need": 2}, {"need": 3}], {"fuel": 10})


def test_a_failed_window_ends_the_roll_and_is_named():
    with pytest.raises(Infeasible, match=r"hour .*9.*: the tank is empty"):
        list(roll([{"need": 2}, {"need": 9}, {"need": 0}], {"fuel": 10}, draw, label="hour"))
