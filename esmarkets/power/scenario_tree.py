"""Scenario trees whose stages are independent of each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

ROOT = -1


def scenario_trees(chances: Sequence[Sequence[np.ndarray]]) -> xr.Dataset:
    """The nodes of some trees, given the chance of each outcome by tree and stage.

    Over `node`: its `tree`, `stage` and `outcome` (positions), its `parent` (`ROOT` in the first
    stage) and its `probability` within the tree. An outcome without a chance gets no node.
    """
    levels, count = [], 0
    for tree, stages in enumerate(chances):
        parents, reach = np.array([ROOT]), np.ones(1)
        for stage, chance in enumerate(stages):
            outcomes = np.flatnonzero(chance)
            reach = np.outer(reach, np.asarray(chance)[outcomes]).ravel()
            level = {
                "tree": tree,
                "stage": stage,
                "outcome": np.tile(outcomes, len(parents)),
                "parent": np.repeat(parents, len(outcomes)),
                "probability": reach,
            }
            levels.append(pd.DataFrame(level))
            parents, count = count + np.arange(len(reach)), count + len(reach)
    return pd.concat(levels, ignore_index=True).rename_axis("node").to_xarray()
