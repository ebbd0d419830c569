"""Other forms in which a file may give a key, such as a heat rate for an efficiency."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from esmarkets.errors import InputError
from esmarkets.inputs.table.columns import Columns


@dataclass(frozen=True)
class Form:
    """A row's schema lists these as `FORMS`. The options of a file take their names as keys.

    Args:
        name: What `columns`, `defaults` and `units` call it.
        unit: The unit in which `convert` takes it.
        key: The key that it gives.
        convert: The key's value, from this value and from that of `needs`. None leaves it unset.
        needs: Another key of the same row.
        has_usual_unit: If not, a column must state its unit.
    """

    name: str
    unit: str
    key: str
    convert: Callable[..., float | None]
    needs: str | None = None
    has_usual_unit: bool = True

    def put_into(self, rows: list[dict[str, Any]], data: Columns, column: int | None) -> None:
        """Replace the form by its key in each row that has it."""
        for position, row in enumerate(rows):
            if self.name not in row:
                continue
            try:
                value = self._converted(row)
            except ValueError as error:
                raise InputError(f"{data.place(position, column)}: {error}") from None
            del row[self.name]
            if value is not None:
                row[self.key] = float(f"{value:.14g}")

    def _converted(self, row: dict[str, Any]) -> float | None:
        keys = [self.name, self.needs] if self.needs else [self.name]
        for key in keys:
            if not isinstance(row.get(key), int | float):
                given = repr(row[key]) if key in row else "missing"
                raise ValueError(
                    f"`{self.key}` cannot be worked out, as `{key}` is {given}; give a number"
                )
        try:
            return self.convert(*(row[key] for key in keys))
        except ZeroDivisionError:
            raise ValueError(
                f"`{self.key}` cannot be worked out, as `{self.needs}` is 0; raise it, or "
                "choose other rows with `where`"
            ) from None
