"""Rows that add up other rows. A row's label and its numbers decide together."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from statistics import fmean

from esmarkets.errors import WarningText, some
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.remarks import Remarks
from esmarkets.inputs.table.sum_labels import Label, labels_of
from esmarkets.inputs.table.wanted import SIZES, Wanted

_REMEDY = "If that is wrong, list the numbers of all sum rows in `sum_rows`, or set `sum_rows: []`"
# The verdicts on a row, each as it is told.
_SUM = "left out as sums of other rows: ..."
_LIKELY = WarningText(f"left out, as they seem to be sums of other rows: .... {_REMEDY}")
_KEPT = WarningText(
    "read as data, though they may be sums of other rows: .... List the numbers of all sum rows "
    "in `sum_rows`, or set `sum_rows: []` if there are none"
)


def without_sums(
    chosen: Columns,
    whole: Columns,
    found: dict[str, int],
    name_columns: list[int],
    wanted: Wanted,
    remarks: Remarks,
) -> Columns:
    """The `chosen` rows that are no sums. A sum may cover any rows of the `whole` table."""
    verdicts = _Sums(whole, found, name_columns, wanted).verdicts()
    by_row = {whole.rows[position]: verdict for position, verdict in verdicts.items()}
    for verdict in (_SUM, _LIKELY, _KEPT):
        if rows := [row + 1 for row in chosen.rows if by_row.get(row) is verdict]:
            remarks.add(verdict, some(rows, "row", 10))
    return replace(chosen, rows=[row for row in chosen.rows if by_row.get(row, _KEPT) is _KEPT])


class _Sums:
    """Rows go by their positions. A `block` is the rows that a row may add up."""

    def __init__(
        self, data: Columns, found: dict[str, int], name_columns: list[int], wanted: Wanted
    ) -> None:
        self.data = data
        self.labels = labels_of(data, name_columns)
        self.others = [column for column in range(data.width) if column not in name_columns]
        self.count = found.get("count")
        sizes = [found[key] for key in SIZES if key in found]
        self.size = next(iter(sizes), next(filter(data.holds_numbers, self.others), None))
        used = {key: c for key, c in found.items() if c != self.size and c not in name_columns}
        self.figures = [column for key, column in used.items() if not wanted.is_text(key)]
        self.texts = [column for key, column in used.items() if wanted.is_text(key)]
        self.decimal = wanted.decimal
        self.sums: dict[int, str] = {}
        self.doubted: set[int] = set()
        self.added_up: set[int] = set()  # a row within a sum is no sum itself

    def verdicts(self) -> dict[int, str]:
        sizes: list[float] = []
        for sizes in self._readings():
            self._match_groups(sizes)
            # A sum stands below or above its rows, and a total shows once its subtotals are gone.
            for direction in (1, -1, 1, -1):
                if direction == 1 or self._candidates - set(self.sums):
                    self._match_neighbours(sizes, self._rows()[::direction])
        self._judge_the_rest(sizes)
        return dict.fromkeys(self.doubted - self.added_up, _KEPT) | self.sums

    def _rows(self) -> list[int]:
        return [row for row in range(len(self.data.rows)) if row not in self.sums]

    def _cell(self, row: int, column: int) -> str:
        text = "".join(self.data.cells.rows[self.data.rows[row]][column : column + 1]).strip()
        return "" if numbers.is_missing(text) else text

    def _readings(self) -> Iterator[list[float]]:
        """The sizes with each decimal mark that they may have, and times the count of units."""
        if self.size is None:
            return
        texts = self.data.texts(self.size)
        known = self.decimal or numbers.proven_mark(texts)
        is_open = known is None and numbers.first_doubtful(texts)
        marks: list[numbers.Mark] = [",", "."] if is_open else [known or "."]
        for mark in marks:
            sizes = [size or 0.0 for size in numbers.to_numbers(texts, mark)]
            if self.count is not None and self.labels:
                counts = numbers.to_numbers(self.data.texts(self.count), mark)
                counts = [1 if row in self.labels else n for row, n in enumerate(counts)]
                yield [size * (count or 1) for size, count in zip(sizes, counts, strict=True)]
            yield sizes

    @cached_property
    def _candidates(self) -> set[int]:
        """Rows with a label, and rows that lack a figure such as the cost."""
        columns = map(self.data.texts, self.figures)
        return {*self.labels, *(row for texts in columns for row, t in enumerate(texts) if not t)}

    def _tolerance(self, row: int, size: float) -> float:
        """A sum may differ by rounding, but only a clear label excuses that."""
        if self.size is None or self.labels.get(row, Label.FAINT) is Label.FAINT:
            return 1e-9 * abs(size)
        decimals = re.search(r"[.,](\d{1,2})$", self._cell(row, self.size))
        digit = 10.0 ** -len(decimals[1]) if decimals else min(1.0, abs(size) / 100)
        return max(digit / 2, min(2 * digit, abs(size) / 100))

    def _match_groups(self, sizes: list[float]) -> None:
        """Find means and sums of all rows, and sums such as `Total coal` of rows that say coal."""
        labelled = [row for row, label in self.labels.items() if label is not Label.FAINT]
        plain = sorted(set(self._rows()) - set(labelled)) if labelled else []
        if not plain:
            return
        groups = defaultdict(list)
        for column in (c for c in self.others if not self.data.holds_numbers(c)):
            texts = self.data.texts(column)
            for row in plain:
                groups[column, texts[row].casefold()].append(row)
        by_total = defaultdict(list)
        for (_, text), block in groups.items():
            by_total[f"{sum(sizes[row] for row in block):.9g}"].append((text, block))
        total = sum(sizes[row] for row in plain)
        mean = total / len(plain)
        for row in labelled:
            if self.labels[row] is Label.MEAN and math.isclose(sizes[row], mean, rel_tol=0.01):
                self.sums[row] = _SUM
            if len(plain) > 1 and total and math.isclose(sizes[row], total):
                self._judge(row, plain, sizes)
            words = " ".join(self.data.cells.rows[self.data.rows[row]]).casefold()
            for text, block in by_total.get(f"{sizes[row]:.9g}", ()):
                if text and text in words:
                    self._judge(row, block, sizes)

    def _match_neighbours(self, sizes: list[float], rows: list[int]) -> None:
        """Find rows that equal the sum of those just before them in this order."""
        before, running, after_last_sum = list[int](), [0.0], 0
        for row in rows if self._candidates else ():
            if row in self._candidates and sizes[row]:
                rest, tolerance = running[-1] - sizes[row], self._tolerance(row, sizes[row])
                for start in (after_last_sum, 0, bisect_left(running, rest - tolerance)):
                    if start < len(before) and abs(running[start] - rest) <= tolerance:
                        self._judge(row, before[start:], sizes)
            if row in self.sums:
                after_last_sum = len(before)
            elif sizes[row]:
                before.append(row)
                running.append(running[-1] + sizes[row])

    def _judge(self, row: int, block: list[int], sizes: list[float]) -> None:
        """Decide on a row whose size is the sum of the block's."""
        label = self.labels.get(row)
        is_twin = label is not None and all(self.labels.get(other) is label for other in block)
        if row in self.sums or row in self.added_up or is_twin or label is Label.MEAN:
            return
        verdict = (
            self._on_one(row, block, sizes) if len(block) == 1 else self._on(row, block, sizes)
        )
        if verdict is _KEPT:
            self.doubted.add(row)
        elif verdict:
            self.sums[row] = verdict
            self.added_up.update(block)

    def _on(self, row: int, block: list[int], sizes: list[float]) -> str | None:
        label = self.labels.get(row)
        if label is None:
            return _KEPT if self._has_gap(row, block, self.figures) else None
        if self._has_own_figure(row, block, sizes):
            covers_all = len(block) == len(sizes) - len(self.sums) - 1
            if label is Label.BARE and covers_all:
                return _LIKELY
            return None if label is Label.FAINT else _KEPT
        if label is not Label.FAINT:
            return _SUM
        has_no_words = not any(re.search(r"[^\W\d]", self._cell(row, c)) for c in self.others)
        return _LIKELY if has_no_words or self._has_gap(row, block, self.others) else _KEPT

    def _on_one(self, row: int, block: list[int], sizes: list[float]) -> str | None:
        """The subtotal of one row looks like its twin, so it takes more signs to tell."""
        label = self.labels.get(row)
        if label is None or self._has_own_figure(row, block, sizes):
            return None
        signs = [self._has_gap(row, block, self.others), bool(self.sums)]
        if label is Label.FAINT:
            return _LIKELY if all(signs) else None
        if all(signs):
            return _SUM
        return _LIKELY if any(signs) or (label is Label.BARE and len(sizes) == 2) else None

    def _judge_the_rest(self, sizes: list[float]) -> None:
        """Labelled rows that match no sum, as after an edit, and totals without a known label."""
        rows = self._rows()
        sizes = sizes or [0.0] * len(self.data.rows)
        clear = [row for row in rows if self.labels.get(row) in (Label.BARE, Label.QUALIFIED)]
        if not (block := sorted(set(rows) - set(clear))):
            return
        total, largest = sum(sizes[row] for row in block), max(sizes[row] for row in block)
        for row in sorted(set(clear) - self.added_up):
            has_gap = self._has_gap(row, block, self.others)
            is_large = len(block) > 1 and sizes[row] >= 0.9 * total > 0
            if not (has_gap or is_large or sizes[row] > largest):
                continue
            has_own_cells = self._has_own_figure(row, block, sizes) or any(
                self._cell(row, column) for column in self.texts
            )
            is_like_sum = has_gap or (is_large and row == rows[-1])
            if self.labels[row] is Label.BARE and is_like_sum and not has_own_cells:
                self.sums[row] = _LIKELY
            elif is_large or not has_own_cells:
                self.doubted.add(row)
        # Among a few round numbers, one often equals the sum of two others by chance.
        for row in (block[0], block[-1]) if len(block) > 3 and total else ():
            is_half = math.isclose(2 * sizes[row], total)
            if is_half and not self._has_own_figure(row, [r for r in block if r != row], sizes):
                self.doubted.add(row)

    def _has_gap(self, row: int, block: list[int], columns: Iterable[int]) -> bool:
        """Whether the row leaves a column empty that all of the block fill."""
        empty = (column for column in columns if not self._cell(row, column))
        return any(all(self._cell(other, column) for other in block) for column in empty)

    def _has_own_figure(self, row: int, block: list[int], sizes: list[float]) -> bool:
        """Whether it has a figure, such as a cost, that is no sum or mean of the block's."""
        weights = [abs(sizes[other]) or 1e-9 for other in block]
        for column in (column for column in self.figures if self._cell(row, column)):
            texts = [self._cell(each, column).rstrip("% ") for each in (row, *block)]
            own, *parts = numbers.to_numbers(texts, numbers.proven_mark(texts) or ".")
            values = [part or 0.0 for part in parts]
            summaries = (sum(values), fmean(values), fmean(values, weights))
            if own is not None and not any(math.isclose(own, s, rel_tol=0.02) for s in summaries):
                return True
        return False
