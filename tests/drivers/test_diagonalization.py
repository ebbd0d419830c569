import numpy as np
import pytest

from esmarkets.drivers.diagonalization import Deviation, diagonalize, orders


class Matrix:
    """A finite game: `payoffs[player][one action for each player]`."""

    def __init__(self, payoffs):
        self.payoffs = np.array(payoffs, dtype=float)

    def key(self, state):
        return state

    def play(self, state, moves):
        return tuple(moves.get(player, action) for player, action in enumerate(state))

    def deviation(self, state, player):
        options = self.payoffs[player][self.play(state, {player: slice(None)})]
        gain = options.max() - options[state[player]]
        return Deviation(int(options.argmax()), gain, gain)


def cournot(firms):
    """Price 12 less output, no cost: each of n firms makes 12 / (n + 1)."""
    outputs = np.indices([25] * firms) / 2
    return Matrix(outputs * (12 - outputs.sum(axis=0)))


def test_turns_reach_the_cournot_equilibrium():
    run = diagonalize(cournot(3), (0, 0, 0), [0, 1, 2], tolerance=1e-9, max_sweeps=20)
    assert (run.stop, run.max_gain) == ("settled", 0)
    assert np.array(run.state) / 2 == pytest.approx([3, 3, 3], abs=0.5)  # the grid's step


def test_simultaneous_moves_of_three_firms_cycle():
    settings = {"tolerance": 1e-9, "max_sweeps": 20, "simultaneous": True}
    run = diagonalize(cournot(3), (0, 0, 0), [0, 1, 2], **settings)
    assert (run.stop, run.sweeps) == ("cycle", 2)
    assert run.max_gain == 36


def test_without_an_equilibrium_the_nearest_state_is_kept():
    pennies = Matrix([[[5, 0], [0, 1]], [[0, 3], [4, 0]]])
    run = diagonalize(pennies, (0, 0), [0, 1], tolerance=0.1, max_sweeps=20)
    assert (run.stop, run.state, run.max_gain) == ("cycle", (0, 1), 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_gain_is_that_of_the_state_returned(seed):
    game = Matrix(np.random.default_rng(seed).random((3, 4, 4, 4)))
    run = diagonalize(game, (0, 0, 0), [2, 0, 1], tolerance=0.01, max_sweeps=2)
    largest = [max(game.deviation(s, p).bound for p in range(3)) for s in (run.state, (0, 0, 0))]
    assert run.max_gain == largest[0] <= largest[1]
    assert run.sweeps <= 2


def test_a_gain_that_cannot_be_realised_stops_the_search_but_is_reported():
    game = cournot(2)
    game.deviation = lambda state, player: Deviation(1, 0.0, 0.3)
    run = diagonalize(game, (0, 0), [0, 1], tolerance=0.01, max_sweeps=5)
    assert (run.stop, run.max_gain) == ("settled", 0.3)


def test_orders_differ_and_begin_with_the_given_one():
    found = orders([4, 1, 7], 99)
    assert (found[0], len(set(found))) == ((4, 1, 7), 6)
    assert orders(range(7), 5, seed=3) == orders(range(7), 5, seed=3)
