"""JSON and YAML as plain trees, within limits and with no key given twice."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import yaml

from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_PARCELS

MAX_DEPTH = 32
MAX_JSON_VALUES = 300_000
MAX_YAML_VALUES = 150_000
_CONTAINERS = (dict, list)
_MAX_YAML_ITEMS = MAX_PARCELS + 1
_TOO_DEEP = f"The nesting is deeper than the limit of {MAX_DEPTH} levels."


class Numeral(str):
    """A number that a program wrote, kept as text: its point is always a decimal point."""


def parse_json(text: str, *, numerals: bool = False, max_values: int = MAX_JSON_VALUES) -> Any:
    """With `numerals`, numbers keep their spelling, as ids need."""
    if sum(map(text.count, ",[{")) > max_values:
        raise InputError(_too_many_values(max_values))
    number = Numeral if numerals else None
    try:
        tree = json.loads(text, object_pairs_hook=_mapping, parse_int=number, parse_float=number)
    except InputError:
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"This is not valid JSON: {error}.") from None
    level = [tree] if type(tree) in _CONTAINERS else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if type(child) in _CONTAINERS
        ]
    if level:
        raise InputError(_TOO_DEEP)
    return tree


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"The key {shown(key)} is repeated in one object; keep one.")
    return mapping


def _too_many_values(limit: int) -> str:
    return (
        f"The file holds more than the limit of {limit:,} values; export at most "
        f"{MAX_PARCELS:,} parcels, or the zones of a smaller region."
    )


def parse_yaml(text: str) -> Any:
    """Every scalar stays text, so that an id such as `no`, `007` or `1e3` is not changed."""
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        trees = [tree for tree in _YamlBuilder(events).documents() if tree is not None]
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # Newer libyaml has a limit of its own.
            raise InputError(_TOO_DEEP) from None
        line = f"Line {error.problem_mark.line + 1}" if error.problem_mark else "This"
        cause = ", ".join(filter(None, (error.context, error.problem)))
        has_odd_space = re.search(r"^ *\t|(^ *|:)\xa0", text, re.MULTILINE)
        hint = " Replace its tabs and no-break spaces by plain spaces." * bool(has_odd_space)
        raise InputError(f"{line} is not valid YAML: {cause}.{hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"This is not valid YAML: {' '.join(str(error).split())}.") from None
    if len(trees) > 1:
        raise InputError("The file holds several YAML documents (---); join them into one.")
    return trees[0] if trees else None


class _YamlBuilder:
    """Builds from the parser's events, so that a limit stops the reading at once."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._values = 0
        self._deepest = 0
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # The tree, its size and its height.

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                yield self._node(next(self._events), 0)

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"{_line(event)}: the alias *{event.anchor:.60} has no anchor.")
            tree, size, height = self._anchors[event.anchor]
            self._count(size, depth + height, " Aliases count as what they expand to.")
            return tree
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        if isinstance(event, yaml.ScalarEvent):
            self._count(1, depth)
            tree = None if not event.style and event.value in ("", "~") else event.value
        else:
            self._count(1, depth + 1)
            build = self._list if isinstance(event, yaml.SequenceStartEvent) else self._mapping
            tree = build(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = tree, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return tree

    def _count(self, values: int, depth: int, note: str = "") -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        if self._values > MAX_YAML_VALUES:
            raise InputError(_too_many_values(MAX_YAML_VALUES) + note)

    def _entries(self) -> Iterator[Any]:
        for count, event in enumerate(self._events):
            if isinstance(event, yaml.CollectionEndEvent):
                return
            if count == _MAX_YAML_ITEMS:
                raise InputError(f"There are more entries than the limit of {MAX_PARCELS:,}.")
            yield event

    def _list(self, depth: int) -> list[Any]:
        return [self._node(event, depth) for event in self._entries()]

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._entries():
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{_line(event)}: a key must be plain text.")
            key, value = event.value, self._node(next(self._events), depth)
            if key in own:
                raise InputError(f"{_line(event)}: the key {shown(key)} is repeated; keep one.")
            if value is None and key[:1].isdigit():
                raise InputError(
                    f"{_line(event)}: {shown(key)} stands alone. Inside braces a comma ends a "
                    "value, so write numbers with a decimal point."
                )
            own[key] = value
        bases = own.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise InputError(f"The merge key << takes a mapping, not {shown(base)}.")
            own = base | own
        return own


def _line(event: Any) -> str:
    return f"Line {event.start_mark.line + 1}"


def check_version(version: object, newest: int) -> None:
    """Refuse a `format_version` that this release does not know."""
    known = [str(number) for number in range(1, newest + 1)]
    if isinstance(version, dict | list) or str(version).removesuffix(".0") not in known:
        raise InputError(
            f"format_version is {shown(version)}, but this release reads up to {newest}; "
            "a newer file needs a newer fstsp_planner."
        )
