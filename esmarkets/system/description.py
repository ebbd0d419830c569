"""The one description of a power system, which every study can take."""

from collections.abc import Collection, Iterator, Mapping

from esmarkets.inputs.schema import Mistake
from esmarkets.system import checks, features
from esmarkets.system.keys import Keys
from esmarkets.system.view import View, view_of


class System(Keys):
    def check(self) -> Iterator[Mistake]:
        return checks.mistakes_of(self)

    def remarks(self) -> Iterator[str]:
        return checks.remarks_on(self)

    def view(self, hourly: bool = False) -> View:
        """As arrays, in its own steps or as hourly means."""
        return view_of(self, hourly)

    def left_out(self, uses: Collection[str], why: Mapping[str, str] = {}) -> Iterator[str]:
        """A remark on each of `features.FEATURES` that this system has and a study does not use."""
        return features.left_out(self, uses, why)
