"""What a power system is, and its readers. Data only: the algebra is in `power`."""

from esmarkets.system.description import System
from esmarkets.system.source import OnSystem, load_system
from esmarkets.system.view import View

__all__ = ["OnSystem", "System", "View", "load_system"]
