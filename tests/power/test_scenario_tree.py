from itertools import product

import numpy as np
import pytest

from esmarkets.power.scenario_tree import ROOT, scenario_trees


def test_the_leaves_are_all_paths_with_their_probabilities():
    random = np.random.default_rng(0)
    chances = [[random.dirichlet(np.ones(n)) for n in sizes] for sizes in ((2, 3, 2), (4, 1, 2))]
    nodes = scenario_trees(chances).to_dataframe()

    def history(node):
        return () if node == ROOT else (*history(nodes["parent"][node]), nodes["outcome"][node])

    for tree, stages in enumerate(chances):
        leaves = nodes[(nodes["tree"] == tree) & (nodes["stage"] == 2)]
        found = {history(node): chance for node, chance in leaves["probability"].items()}
        paths = product(*(range(len(stage)) for stage in stages))
        assert found == pytest.approx({p: np.prod(list(map(np.take, stages, p))) for p in paths})


def test_an_outcome_without_a_chance_gets_no_node():
    nodes = scenario_trees([[np.array([0.0, 1.0]), np.array([0.5, 0.0, 0.5])]])
    assert nodes["outcome"].values.tolist() == [1, 0, 2]
    assert nodes["parent"].values.tolist() == [ROOT, 0, 0]
