"""Another path to `esmarkets.system.network`."""

from esmarkets.system.network import MAX_NODES, MIN_REACTANCE, Grid, Line, Network, Node

__all__ = ["MAX_NODES", "MIN_REACTANCE", "Grid", "Line", "Network", "Node"]
