"""Another path to `esmarkets.system.parts`."""

from esmarkets.system.parts import FRINGE, Consumer, Firm, Generator, Response, Storage, Unit

__all__ = ["FRINGE", "Consumer", "Firm", "Generator", "Response", "Storage", "Unit"]
