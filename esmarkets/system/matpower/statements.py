"""MATLAB text cut into statements, without comments and with continued lines joined."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

# A quote straight after a value transposes it, and any other opens a string.
_TEXT_OR_END = re.compile(
    r"""(?<![\w)\]}.'])'(?:[^']|'')*+'|"[^"]*+"|(?P<end>%|\#|//|\.\.\.)""", re.ASCII
)
_SPECIAL = re.compile(r"""['"%#/]""")
_MARK = re.compile(r"[\[\](){};,]")
_BRACKET = re.compile(r"[\[\](){}]")


class Unreadable(Exception):
    """Why some text cannot be used, and in which row of the file if that is known."""

    def __init__(self, reason: str, row: int | None = None) -> None:
        super().__init__(reason)
        self.row = row


@dataclass(frozen=True)
class Statement:
    lines: list[tuple[int, str]]  # each with its number in the file

    @property
    def row(self) -> int:
        return self.lines[0][0]

    @cached_property
    def text(self) -> str:
        """Within brackets, a new line begins a new row."""
        return ";".join(line for _, line in self.lines).strip()


def statements(text: str) -> Iterator[Statement]:
    depth, lines = 0, list[tuple[int, str]]()
    for number, line in _joined(text):
        if depth and not _BRACKET.search(line):
            lines.append((number, line))
            continue
        begin = 0
        for mark in _MARK.finditer(line):
            depth += (mark[0] in "[({") - (mark[0] in "])}")
            if depth < 0:
                raise Unreadable(f"its {mark[0]} closes nothing; remove it", number)
            if not depth and mark[0] in ";,":
                yield from _whole([*lines, (number, line[begin : mark.start()])])
                lines, begin = [], mark.end()
        lines.append((number, line[begin:]))
        if not depth:
            yield from _whole(lines)
            lines = []
    if depth:
        name = lines[0][1].partition("=")[0].strip()[:40]
        raise Unreadable(f"{name} is not closed; end it with ];", lines[0][0])


def _whole(lines: list[tuple[int, str]]) -> Iterator[Statement]:
    if any(line.strip() for _, line in lines):
        yield Statement(lines)


def _joined(text: str) -> Iterator[tuple[int, str]]:
    opened, parts, first = list[int](), list[str](), 1
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if line.strip() in ("%{", "#{"):
            opened.append(number)
        elif opened:
            opened = opened[:-1] if line.strip() in ("%}", "#}") else opened
        else:
            code, continued = _code(line)
            first = first if parts else number
            parts.append(code)
            if not continued:
                yield first, " ".join(parts)
                parts = []
    if opened:
        raise Unreadable("the block comment is not closed; end it with %}", opened[0])
    yield first, " ".join(parts)


def _code(line: str) -> tuple[str, bool]:
    """A line up to its comment, with only the letters of its strings, and whether it goes on."""
    if "..." not in line and not _SPECIAL.search(line):  # as in nearly every row of a matrix
        return line, False
    kept, begin = [], 0
    for found in _TEXT_OR_END.finditer(line):
        kept.append(line[begin : found.start()])
        if found["end"]:
            return "".join(kept), found["end"] == "..."
        kept.append("'" + re.sub(r"\W", "", found[0]) + "'")
        begin = found.end()
    return "".join([*kept, line[begin:]]), False
