"""A config whose numbers `esm fit` changes, and the file that it writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml

from esmarkets.errors import InputError
from esmarkets.inputs.series import Series
from esmarkets.inputs.yaml.config import StandIn, changed, read_config, steps_of
from esmarkets.inputs.yaml.tree import Place, Section, from_python
from esmarkets.pipeline.additions import value_at
from esmarkets.pipeline.bundled import find_config
from esmarkets.pipeline.plan import PlannedCase, make_plan
from esmarkets.studies.fitting import Fit, Fitting
from esmarkets.system.source import KEY

HEADER = "# Written by `esm fit`.\n"
_HERE = Place("the fit")


@dataclass(frozen=True)
class Adjustable:
    """A config with its includes merged and its paths absolute, so that it runs from anywhere."""

    path: Path
    settings: Section
    stand_ins: list[StandIn]
    case: PlannedCase  # the one that is fitted
    fitting: Fitting

    @classmethod
    def of(cls, config: str | Path, case: str | None, overrides: Mapping[str, Any]) -> Self:
        """`case` is by default `base`, or else the first."""
        plan = make_plan(config, [case] if case else (), overrides)
        chosen = next((c for c in plan.selected if c.name == "base"), plan.selected[0])
        if plan.study.fitting is None:
            raise InputError(
                f"{plan.path}: the study {plan.study_name} cannot be fitted; use market"
            )
        if not getattr(chosen.parameters, "fit", None):
            remedy = "add one such as `fit: {keys: {markups.gas.high: [0, 100]}}`"
            raise InputError(f"{plan.path}: has no key `fit`; {remedy}")
        settings, stand_ins = read_config(find_config(config), [])
        for key, value in overrides.items():
            settings = changed(settings, key, from_python(key, value, _HERE), _HERE)
        return cls(plan.path, settings, stand_ins, chosen, plan.study.fitting)

    @property
    def fit(self) -> Fit:
        fit: Fit = vars(self.case.parameters)["fit"]
        return fit

    def with_values(self, values: Mapping[str, float]) -> Section:
        settings = self.settings
        for key, value in values.items():
            try:
                settings = changed(settings, key, value, _HERE)
            except InputError as error:
                raise InputError(f"{self.path}: fit.keys.{key}: {error}") from None
        return settings

    def start(self) -> dict[str, float]:
        """The config's own value of each key. Raises `InputError` for one that cannot be fitted."""
        values = {}
        for key, (least, most) in self.fit.keys.items():
            where, value = f"{self.path}: fit.keys.{key}", self._value_of(key)
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise InputError(
                    f"{where}: is no number in the config; write its first value there"
                )
            if not least <= value <= most:
                raise InputError(
                    f"{where}: is {value:g} in the config; widen its range to hold that"
                )
            values[key] = float(value)
        for end in (0, 1):
            try:
                self._require_effect({key: ends[end] for key, ends in self.fit.keys.items()})
            except InputError as error:
                words = f"with each key of `fit` at its {('least', 'most')[end]}"
                raise InputError(f"{self.path}: {words}: {error}") from None
        return values

    def write(self, path: Path, values: Mapping[str, float], notes: Mapping[str, str]) -> None:
        """Write the config with these values, each marked as fitted with its note."""
        settings = _plain(self.with_values(values))
        marked = [each for each in self.stand_ins if each.applies_to(self.settings)]
        invented = {each.key: each.note for each in marked if not each.is_fitted}
        fitted = {each.key: each.note for each in marked if each.is_fitted} | dict(notes)
        marks = {"stand_ins": invented, "fitted": fitted} if invented else {"fitted": fitted}
        style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 100}
        text = yaml.safe_dump(settings, default_flow_style=None, **style)
        text += yaml.safe_dump(marks, **style)
        path.write_text(HEADER + text, encoding="utf-8")

    def _value_of(self, key: str) -> Any:
        steps, known = steps_of(self.settings, key)
        if known == len(steps):
            return value_at(self.settings, steps)
        value = value_at(self.case.parameters, steps[steps[0] == KEY :])
        return float(value.values[0]) if isinstance(value, Series) and value.is_constant else value

    def _require_effect(self, values: Mapping[str, float]) -> None:
        """Check that the config takes these values, and that the case does not replace them."""
        make_plan(self.with_values(values), [self.case.name])
        own = (self.settings.get("cases") or {}).get(self.case.group) or {}
        for key in values:
            if any(f"{key}.".startswith(f"{change}.") for change in own):
                raise InputError(f"the case {self.case.name} sets {key}; set it outside `cases`")


def _plain(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _plain(value) for key, value in node.items()}
    return [_plain(item) for item in node] if isinstance(node, list) else node
