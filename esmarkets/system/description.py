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

    def left_out(
        self, uses: Collection[str], why: Mapping[str, str] = {}, as_notes: Collection[str] = ()
    ) -> Iterator[str]:
        """A warning that names the keys that are set and that a study does not use.

        Keys that cannot move a figure, such as labels, get a note instead.

        Args:
            uses: What the study uses beyond `features.BASIC`: names from `features.FEATURES`,
                or dotted keys such as `storage.inflow`.
            why: The reason to give for a feature or key that is left out.
            as_notes: Further features or keys that need only a note.
        """
        return features.left_out(self, uses, why, as_notes)
