"""Another path to `esmarkets.system.matpower.case`."""

from esmarkets.system.matpower.case import CostCurve, Matpower, read_matpower

__all__ = ["CostCurve", "Matpower", "read_matpower"]
