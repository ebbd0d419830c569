"""Another path to `esmarkets.system.fleet`."""

from esmarkets.system.fleet import MAX_UNITS, Efficiency, Fleet, Hours, PumpedHydro, Unit

__all__ = ["MAX_UNITS", "Efficiency", "Fleet", "Hours", "PumpedHydro", "Unit"]
