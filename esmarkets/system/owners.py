"""Units given to firms by name, with wildcards."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import translate
from functools import cached_property

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Key, Mistake
from esmarkets.system.parts import Unit


@dataclass(frozen=True)
class Owners:
    """A name written in full wins over a wildcard."""

    patterns: Mapping[str, Sequence[str]]  # by firm
    plants: Sequence[tuple[str, Unit]]  # each unit with the plant of which it is a block

    def units(self) -> list[Unit]:
        owner = {name: key[1] for key, names in self._claims.items() for name in names}
        return [
            unit.model_copy(update={"firm": owner[unit.name]}) if unit.name in owner else unit
            for _, unit in self.plants
        ]

    def mistakes(self) -> Iterator[Mistake]:
        owner: dict[str, str | int] = {}
        for key, names in self._claims.items():
            pattern = self.patterns[str(key[1])][int(key[2])]
            if not self._matching(pattern):
                known = [unit.name for _, unit in self.plants]
                yield Mistake(key, f"{pattern!r} matches no unit; {suggest(pattern, known)}")
            if taken := [name for name in names if owner.setdefault(name, key[1]) != key[1]]:
                remedy = "narrow one of them, or name the unit in full under one firm"
                rival = owner[taken[0]]
                yield Mistake(key, f"{taken[0]!r} is given to {rival!r} too; {remedy}")

    @cached_property
    def _claims(self) -> dict[Key, list[str]]:
        written = {pattern for patterns in self.patterns.values() for pattern in patterns}
        named = {unit.name for plant, unit in self.plants if written & {plant, unit.name}}
        return {
            ("owners", firm, position): [
                name
                for name in self._matching(pattern)
                if pattern in self._by_name or name not in named
            ]
            for firm, patterns in self.patterns.items()
            for position, pattern in enumerate(patterns)
        }

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        blocks: dict[str, list[str]] = {}
        for plant, unit in self.plants:
            for name in {plant, unit.name}:
                blocks.setdefault(name, []).append(unit.name)
        return blocks

    def _matching(self, pattern: str) -> list[str]:
        if pattern in self._by_name:
            return self._by_name[pattern]
        matches = re.compile(translate(pattern)).match
        return [unit.name for plant, unit in self.plants if matches(plant)]
