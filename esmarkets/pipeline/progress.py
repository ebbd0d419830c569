"""Progress on standard error: a bar on a terminal, plain lines otherwise."""

import sys
from typing import Any


class Progress:
    def __init__(self, name: str, total: int, shown: bool) -> None:
        self.total, self.done, self.shown = total, 0, shown
        self._bar: Any = None
        if shown and total and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, desc=name, unit="case", leave=False)

    def note(self, message: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(message)
        elif self.shown:
            print(message, file=sys.stderr, flush=True)

    def advance(self, message: str) -> None:
        self.done += 1
        if self._bar is not None:
            self._bar.update()
        self.note(message if self._bar is not None else f"[{self.done}/{self.total}] {message}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
