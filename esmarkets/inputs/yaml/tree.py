"""YAML read into plain data that remembers the file and line of every key."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from esmarkets.errors import InputError, WarningText, prefixed
from esmarkets.inputs.schema import WITHOUT_COMMAS
from esmarkets.inputs.yaml.commas import commas_in_list, rejoined

MAX_BYTES = 5_000_000
MAX_VALUES = 1_000_000
MAX_DEPTH = 40


@dataclass(frozen=True)
class Place:
    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


class Section(dict[str, Any]):
    """A mapping, with the place of each key."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.places: dict[str, Place] = dict(getattr(args[0], "places", {})) if args else {}
        # Set where only a dotted key made this section, so that its name may be a misspelling.
        self.made_beside: list[str] | None = None

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key], self.places[key] = value, place


class Items(list[Any]):
    """A list, with the place of each item."""

    def __init__(self, items: Any = ()) -> None:
        super().__init__(items)
        self.places: dict[int, Place] = dict(getattr(items, "places", {}))
        # A warning that commas may have split its numbers.
        self.doubt: str | None = getattr(items, "doubt", None)


def doubts_in(node: Any) -> Iterator[str]:
    """The warnings on all lists within a tree."""
    if isinstance(node, Items) and node.doubt:
        yield node.doubt
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, dict | list):
                yield from doubts_in(child)


# YAML 1.2: `1e3` is a number, while `NO`, `17:00` and dates are text.
_SCALARS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(r"|~|null|Null|NULL"), lambda _: None),
    (re.compile(r"true|True|TRUE|false|False|FALSE"), lambda text: text.lower() == "true"),
    (re.compile(r"[-+]?[0-9][0-9_]{0,30}(?<!_)"), lambda text: int(text.replace("_", ""))),
    (re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"), float),
    (re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE), lambda text: float(text.replace(".", ""))),
]


class _Loader(yaml.BaseLoader):
    """Leaves every scalar untyped, for `_SCALARS` to read."""


def read_yaml(path: Path, mistakes: list[str]) -> Any:
    """Read a file. Mistakes that leave the rest readable are appended, and others raised."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES:,} bytes; move long series to CSV files")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}:{line}: is not UTF-8 text; save the file as UTF-8") from None
    return _Reader(str(path), path.parent, mistakes, numbered=True).read(text)


def parse_value(text: str, source: str, mistakes: list[str]) -> Any:
    """Read a value typed on the command line."""
    return _Reader(source, Path(), mistakes, numbered=False).read(text)


def anchor_paths(key: str, value: Any, folder: Path) -> Any:
    """Make the value of a key that names a file independent of the working directory."""
    if key.rpartition(".")[2] not in ("file", "power_system"):
        return value
    if isinstance(value, list):
        return [anchor_paths(key, item, folder) for item in value]
    return str(resolve_path(value, folder)) if isinstance(value, str | Path) else value


def from_python(key: str, value: Any, place: Place) -> Any:
    """A config, or the value of a key, as if it had been typed. Frames and dated series stay."""
    if isinstance(value, Mapping):
        section = Section()
        for name, item in value.items():
            section.put(
                str(name),
                from_python(str(name), item, place),
                getattr(value, "places", {}).get(name, place),
            )
        return section
    if isinstance(value, Items) and value.doubt:  # only numbers, from `--set`
        return value
    if isinstance(value, list | tuple | range) and not hasattr(value, "provenance"):
        return [from_python(key, item, place) for item in value]
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    is_dated = hasattr(getattr(value, "index", None), "tz")
    return (
        value.tolist()
        if hasattr(value, "tolist") and not is_dated
        else anchor_paths(key, value, Path())
    )


def resolve_path(name: str | Path, folder: Path) -> Path:
    written = Path(str(name).replace("\\", "/"))  # configs are saved on Windows too
    return (folder / (written.expanduser() if written.parts[:1] == ("~",) else written)).absolute()


@dataclass
class _Reader:
    source: str
    folder: Path
    mistakes: list[str]
    numbered: bool

    def read(self, text: str) -> Any:
        try:
            self._require_few_values(text)
            root = yaml.compose(text, _Loader)
        except yaml.YAMLError as error:
            raise InputError(self._syntax_message(error, text)) from None
        except RecursionError:
            raise InputError(f"{self.source}: nests over {MAX_DEPTH} deep; flatten it") from None
        if root is None:
            return None
        self._expanded_size(root, {}, 0)
        return self._build(root)

    def _require_few_values(self, text: str) -> None:
        """Count with the parser in C, since reading this many values takes most of a minute."""
        if len(text) > 2 * MAX_VALUES and yaml.__with_libyaml__:
            scalars = (isinstance(e, yaml.ScalarEvent) for e in yaml.parse(text, yaml.CBaseLoader))
            if sum(scalars) - text.count(":") > MAX_VALUES:  # keys are no values
                remedy = "move long series to CSV files"
                raise InputError(f"{self.source}: has over {MAX_VALUES:,} values; {remedy}")

    def _place(self, mark: Any) -> Place:
        return Place(self.source, mark.line + 1 if self.numbered and mark else None)

    def _syntax_message(self, error: yaml.YAMLError, text: str) -> str:
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "check the indentation, brackets and quotes"
        if "'\\t'" in problem:
            remedy = "indent with spaces, not tabs"
        elif "escape" in problem:
            remedy = "write a path with / or in single quotes"
        elif "\0" in text:
            remedy = "save the file as UTF-8"
        place = self._place(getattr(error, "problem_mark", None))
        return f"{place}: not valid YAML ({problem}); {remedy}"

    def _expanded_size(self, node: yaml.Node, sizes: dict[int, int], depth: int) -> int:
        """Count values as aliases would multiply them, without expanding any."""
        if isinstance(node, yaml.ScalarNode):
            return 1
        place = self._place(node.start_mark)
        if depth > MAX_DEPTH:
            raise InputError(
                f"{place}: nests over {MAX_DEPTH} deep, or an alias holds itself; flatten it"
            )
        if id(node) not in sizes:
            is_mapping = isinstance(node, yaml.MappingNode)
            children = [value for _, value in node.value] if is_mapping else node.value
            sizes[id(node)] = 1 + sum(self._expanded_size(c, sizes, depth + 1) for c in children)
        if sizes[id(node)] > MAX_VALUES:
            raise InputError(
                f"{place}: aliases expand to over {MAX_VALUES:,} values; nest fewer aliases"
            )
        return sizes[id(node)]

    def _build(self, node: yaml.Node, key: str = "") -> Any:
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            self.mistakes.append(f"{self._place(node.start_mark)}: remove the tag {node.tag}")
        if isinstance(node, yaml.MappingNode):
            return self._build_section(node)
        if isinstance(node, yaml.SequenceNode):
            return self._build_items(node, key)
        if isinstance(node, yaml.ScalarNode) and node.style is None:
            for pattern, convert in _SCALARS:
                if pattern.fullmatch(node.value):
                    return convert(node.value)
        return node.value

    def _build_items(self, node: yaml.SequenceNode, key: str) -> Items:
        items = Items(self._build(child, key) for child in node.value)
        items.places = {i: self._place(c.start_mark) for i, c in enumerate(node.value)}
        if remark := commas_in_list(node):
            remark = prefixed(f"{self._place(node.start_mark)}: {key and f'{key}: '}", remark)
            if isinstance(remark, WarningText):
                items.doubt = remark
            else:
                self.mistakes.append(remark)
        return items

    def _build_section(self, node: yaml.MappingNode) -> Section:
        section, written = Section(), set()
        for key_node, value_node, cut_off in rejoined(node):
            key, place = key_node.value, self._place(key_node.start_mark)
            if cut_off:
                self.mistakes.append(
                    f"{place}: {key}: {value_node.value}{cut_off} is read as {value_node.value}, "
                    f"as a comma ends a value; {WITHOUT_COMMAS}"
                )
            if not isinstance(key, str):
                self.mistakes.append(f"{place}: a key is a list or a mapping; write a name")
            elif key in written:
                first = section.places[key]
                self.mistakes.append(f"{place}: {key}: duplicate key, first at {first}; keep one")
            elif key == "<<":
                self._merge_into(section, self._build(value_node), place)
            else:
                written.add(key)
                value = self._build(value_node, key)
                section.put(key, anchor_paths(key, value, self.folder), place)
        return section

    def _merge_into(self, section: Section, merged: Any, place: Place) -> None:
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, Section):
                self.mistakes.append(f"{place}: <<: takes a mapping; give the alias of one")
                continue
            for key in [key for key in other if key not in section]:
                section.put(key, other[key], other.places[key])
