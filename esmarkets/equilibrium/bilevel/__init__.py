"""A leader that optimises over a follower's KKT conditions."""

from esmarkets.equilibrium.bilevel.problem import Bilevel

__all__ = ["Bilevel"]
