"""Reading criteria from presets, TOML files and keywords, before they are put into a model's units."""

from __future__ import annotations

import numbers
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from inptools import data
from inptools.criteria.measures import Measures
from inptools.criteria.rules import RULES, AuditRule
from inptools.diagnostics import (
    NOWHERE,
    Diagnostic,
    InputError,
    Place,
    Severity,
    did_you_mean,
    input_error,
    raise_errors,
)
from inptools.messages import Message, joined, tr
from inptools.model.network import Network
from inptools.model.units import Units
from inptools.tabular.files import PathLike, read_bytes
from inptools.tabular.toml_lines import Locate, toml_locator

SCHEMA = 1
# Later ones win where an element is in both.
SCOPES = {"zone": tr("zone"), "tag": tr("tag")}
# The key, in a rule's entry of `Audit.criteria`, of the limits that junctions have of their own.
OWN = "own"

Given = float | str | bool | None

_GRADES: dict[str, Severity] = {"error": "error", "warning": "warning"}


@dataclass(frozen=True)
class Setting:
    """The limit and severity that were given for one rule. A part that is None is left as it was."""

    limit: str | None = None
    severity: Severity | None = None
    on: bool = True
    # None for what comes from a preset or is on by default.
    place: Place | None = None

    def over(self, earlier: Setting | None) -> Setting:
        if earlier is None:
            return self
        return replace(self, limit=self.limit or earlier.limit, severity=self.severity or earlier.severity)


@dataclass
class Criteria:
    """Settings by rule: `general` for the whole model, and `scoped` by (`zone` or `tag`, its name)."""

    name: str = ""
    all_junctions: bool = False
    general: dict[str, Setting] = field(default_factory=dict)
    scoped: dict[tuple[str, str], dict[str, Setting]] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    # The rules that a flag or keyword switched off, which ends the limits of zones, tags and junctions too.
    switched_off: set[str] = field(default_factory=set)
    # What they were gathered from, until a model's own limits have been put beneath them.
    arguments: tuple[PathLike | None, bool | None, Mapping[str, Given]] | None = None

    def for_model(self, network: Network) -> Criteria:
        """Return these criteria with the model's own limits in place of the defaults. What the user named wins."""
        if self.arguments is None or not (network.design.limits or network.design.all_junctions):
            return self
        return gather_criteria(*self.arguments, network)

    @property
    def stated(self) -> set[str]:
        """The rules that the user set, as against a preset."""
        return {name for settings in (self.general, *self.scoped.values()) for name in settings if settings[name].place}

    def refuse(self, place: Place | None, message: Message, code: str = "bad-criteria") -> None:
        self.diagnostics.append((place or NOWHERE).error(code, message))


def gather_criteria(
    source: PathLike | None, all_junctions: bool | None, limits: Mapping[str, Given], model: Network | None = None
) -> Criteria:
    """The preset or file `source`, with `limits` on top. Raises `InputError` with every mistake."""
    criteria = Criteria(general={name: Setting(rule.default) for name, rule in RULES.items() if rule.default})
    if source is None or (isinstance(source, str) and source.lower() in data.load("criteria")):
        _add_named_preset(criteria, None if source is None else str(source).lower(), model)
    elif isinstance(source, os.PathLike) or Path(source).suffix or Path(source).is_file():
        _add_file(criteria, source, model)
    else:
        raise InputError([_unknown_preset(source, NOWHERE)])
    given = {name: value for name, value in limits.items() if value is not None or name not in RULES}
    _add_rules(criteria, criteria.general, given, lambda _: NOWHERE, ())
    for name in given.keys() & criteria.general.keys():
        if not criteria.general[name].on:
            criteria.switched_off.add(name)
            for settings in criteria.scoped.values():
                settings.pop(name, None)
    if all_junctions is not None:
        criteria.all_junctions = all_junctions
    _follow_limits(criteria)
    _require_limits(criteria)
    raise_errors(criteria.diagnostics)
    if model is None:
        criteria.arguments = source, all_junctions, limits
    else:
        _settle_own_limits(criteria, model, is_named=source is not None)
    return criteria


def _add_named_preset(criteria: Criteria, name: str | None, model: Network | None) -> None:
    """A model's own limits win over the default preset, unless the user names it."""
    if not name:
        _add_preset(criteria, "default")
    if model is not None:
        criteria.all_junctions = model.design.all_junctions
        _add_rules(criteria, criteria.general, model.design.limits, lambda _: _place_of(model), ())
    if name:
        _add_preset(criteria, str(name))


def _place_of(model: Network) -> Place:
    return Place(model.origin.file)


def _settle_own_limits(criteria: Criteria, model: Network, *, is_named: bool) -> None:
    own = {name: str(limit).strip() for name, limit in model.design.limits.items()}
    used = [
        f"{name} {own[name]}"
        for name, setting in criteria.general.items()
        if setting.on and setting.limit == own.get(name, "")
    ]
    if not used:
        return
    if not is_named:
        criteria.name = tr("the model's own limits and the default criteria")
        # Whoever set the pressures for this model set no maximum, so the default one fails no design.
        if "min_pressure" in own and (maximum := criteria.general["max_pressure"]).place is None:
            criteria.general["max_pressure"] = replace(maximum, severity="warning")
    message = tr("the model's own limits are used: {limits}.", limits=", ".join(used))
    if criteria.all_junctions:
        message = joined([message, tr("They apply to junctions with no demand too.")])
    criteria.diagnostics.append(_place_of(model).note("model-limits", message))


def _unknown_preset(name: object, place: Place) -> Diagnostic:
    presets = data.load("criteria")
    message = tr('"{name}" is not a preset.', name=str(name)) + did_you_mean(str(name), presets)
    message += " " + tr("The presets are {names}.", names=", ".join(presets))
    return place.error("unknown-preset", message)


def _add_preset(criteria: Criteria, name: str) -> None:
    document = dict(data.load("criteria")[name])
    if base := document.pop("preset", None):
        _add_preset(criteria, base)
        criteria.diagnostics.pop()
    if standard := document.pop("standard", None):
        message = tr("the limits of {name} are second-hand figures for {standard}. Your copy of the standard decides.")
        criteria.diagnostics.append(
            NOWHERE.note("second-hand-criteria", message.format(name=name, standard=tr(standard)))
        )
    criteria.name = tr("the default criteria") if name == "default" else tr("the {name} criteria", name=name)
    _add_document(criteria, document, None)


def _add_file(criteria: Criteria, path: PathLike, model: Network | None) -> None:
    try:
        text = read_bytes(path).decode("utf-8-sig")
        document = tomllib.loads(text)
    except UnicodeDecodeError:
        message = tr("a criteria file is TOML text. Save it as UTF-8.")
        raise input_error("bad-criteria", message, Place(str(path))) from None
    except tomllib.TOMLDecodeError as problem:
        line = re.search(r"at line (\d+)", str(problem))
        place = Place(str(path), int(line[1]) if line else len(text.splitlines()))
        message = tr('this is not valid TOML: {why}. A limit with a unit needs quotes, as in min_pressure = "10 m".')
        raise input_error("bad-criteria", message.format(why=problem), place) from None
    locate = toml_locator(str(path), text)
    if (schema := document.pop("schema", SCHEMA)) != SCHEMA:
        message = tr("this version reads criteria of schema {known}, not {given}. Upgrade inptools.")
        raise input_error("unknown-schema", message.format(known=SCHEMA, given=repr(schema)), locate(("schema",)))
    is_named, preset = "preset" in document, str(document.pop("preset", "default")).lower()
    if preset in data.load("criteria"):
        _add_named_preset(criteria, preset if is_named else None, model)
    else:
        criteria.diagnostics.append(_unknown_preset(preset, locate(("preset",))))
    criteria.name = str(document.pop("name", Path(path).name))
    everywhere = document.pop("all_junctions", criteria.all_junctions)
    if not isinstance(everywhere, bool):
        criteria.refuse(locate(("all_junctions",)), tr("all_junctions is true or false."))
    criteria.all_junctions = everywhere is True
    _add_document(criteria, document, locate)


def _add_document(criteria: Criteria, document: dict[str, Any], locate: Locate | None) -> None:
    _add_rules(criteria, criteria.general, {k: v for k, v in document.items() if k not in SCOPES}, locate, ())
    for scope in SCOPES:
        groups = document.get(scope, {})
        if not isinstance(groups, dict) or not all(isinstance(group, dict) for group in groups.values()):
            message = tr("put a {noun}'s limits under [{scope}.NAME].", noun=SCOPES[scope], scope=scope)
            criteria.refuse(locate((scope,)) if locate else None, message)
            continue
        for name, group in groups.items():
            _add_rules(criteria, criteria.scoped.setdefault((scope, name), {}), group, locate, (scope, name))


def _add_rules(
    criteria: Criteria,
    settings: dict[str, Setting],
    given: Mapping[str, Any],
    locate: Locate | None,
    table: tuple[str, ...],
) -> None:
    for name, value in given.items():
        place = locate((*table, name)) if locate else None
        if name not in RULES:
            known = [*RULES, *(() if table else (*SCOPES, "schema", "preset", "name", "all_junctions"))]
            hint = did_you_mean(name, known) or " " + tr("The rules are {names}.", names=", ".join(RULES))
            criteria.refuse(place, tr('"{name}" is not a rule.', name=name) + hint, "unknown-rule")
            continue
        try:
            settings[name] = replace(_setting(RULES[name], value), place=place).over(settings.get(name))
        except InputError as error:
            criteria.diagnostics += limit_errors(name, place, error)


def limit_errors(rule: str, place: Place | None, error: InputError) -> list[Diagnostic]:
    """Return the errors in reading a limit, with the rule's name and the place where the limit was given."""
    return [(place or NOWHERE).error(d.code, joined([rule, d.message], ": ")) for d in error.diagnostics]


def _setting(rule: AuditRule, value: Any) -> Setting:
    """Reads `10`, `10m`, `off`, `warning`, `10m:warning`, True or False."""
    if isinstance(value, bool):
        return Setting(on=value)
    if not isinstance(value, str | numbers.Real):
        raise input_error("bad-criteria", tr('give a number, or text such as "10 m", "10 m:warning" or "off".'))
    text = str(value).strip()
    if text.lower() in ("on", "off"):
        return Setting(on=text.lower() == "on")
    limit, colon, grade = text.rpartition(":")
    severity = _GRADES.get(grade.strip().lower())
    if rule.is_advice and grade.strip().lower() in (*_GRADES, "note"):
        raise input_error("bad-criteria", tr("design advice is always a note. Give a limit alone, or off."))
    if severity and not limit:
        return Setting(severity=severity)
    if not severity:
        if colon and grade.strip().isalpha():
            raise input_error("bad-criteria", tr('"{text}" is not a severity. Use error or warning.', text=grade))
        limit = text
    if not rule.adjustable:
        raise input_error("bad-criteria", tr("this rule has no limit to set. Use error, warning or off."))
    # Any units will do to find a mistake before a model is read.
    Measures(Units()).parse(limit, rule)
    return Setting(limit, severity)


def _follow_limits(criteria: Criteria) -> None:
    general = criteria.general
    for name, rule in RULES.items():
        leaders = [general[other] for other in rule.follows if other in general and general[other].on]
        if leaders and leaders[0].limit and general[name].place is None:
            general[name] = replace(general[name], limit=leaders[0].limit)


def _require_limits(criteria: Criteria) -> None:
    for settings in (criteria.general, *criteria.scoped.values()):
        for name, setting in settings.items():
            if setting.on and setting.over(criteria.general.get(name)).limit is None:
                message = tr("{rule} has no limit yet. Give one, with any severity after a colon, as in 10:warning.")
                criteria.refuse(setting.place, message.format(rule=name))
