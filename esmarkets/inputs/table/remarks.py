"""What the reader of one table assumed, with one line for each kind of remark."""

import re


class Remarks:
    """Collects parts under sentences. A sentence that is a `WarningText` gives a warning."""

    def __init__(self) -> None:
        self._parts: dict[str, list[str]] = {}

    def add(self, sentence: str, part: str) -> None:
        """Add a part to those that fill the `...` in the sentence."""
        self._parts.setdefault(sentence, []).append(part)

    def lines(self) -> list[str]:
        return [
            type(sentence)(sentence.replace("...", "; ".join(dict.fromkeys(parts))))
            for sentence, parts in self._parts.items()
        ]


def as_yaml(text: str) -> str:
    """A heading or a unit as advice must write it within braces or brackets."""
    text = " ".join(text.split())
    return f'"{text}"' if re.search(r"[][{},:#%]", text) else text
