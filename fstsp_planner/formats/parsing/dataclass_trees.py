"""Converts dataclasses to dicts and lists and back, following their type annotations."""

from __future__ import annotations

import types
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from fstsp_planner.formats.parsing.text import nearest, shown
from fstsp_planner.model.errors import InputError, check_choice, checked_number

_NOTHING = (None, "null", "Null", "NULL")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def to_tree(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: to_tree(getattr(value, field.name)) for field in _stored_fields(value)}
    if isinstance(value, list | tuple):
        return [to_tree(item) for item in value]
    return value


def _stored_fields(record: Any) -> list[Field[Any]]:
    return [field for field in fields(record) if not field.name.startswith("_")]


def as_mapping(tree: object, name: str) -> dict[str, Any]:
    if not isinstance(tree, dict):
        raise InputError(f"{name} must be a mapping of keys to values, not {shown(tree)}.")
    return tree


def as_list(tree: object, name: str) -> list[Any]:
    if not isinstance(tree, list):
        raise InputError(f"{name} must be a list, not {shown(tree)}.")
    return tree


def as_number(value: object, name: str, **bounds: float) -> float:
    """Also reads text, as `parse_yaml` gives every number as text."""
    if isinstance(value, str | dict | list):
        try:
            value = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a plain number, not {shown(value)}.") from None
    return checked_number(name, value, **bounds)


def as_flag(value: object, name: str) -> bool:
    if isinstance(value, str):
        value = _TRUTH.get(value.lower(), value)
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {shown(value)}.")
    return value


def from_tree(
    kind: Any,
    tree: object,
    prefix: str = "",
    *,
    readers: Mapping[str, Callable[[Any], Any]] | None = None,
    elsewhere: Iterable[str] = (),
) -> Any:
    """Build the dataclass `kind`, or raise an error that names every key at fault.

    `readers` build the fields that they name. `elsewhere` has keys to suggest for a misplaced one.
    """
    given = as_mapping(tree, prefix.rstrip(".") or "The file")
    hints, required = _declaration(kind)
    faults = [
        f"Unknown key {shown(prefix + key)}; {_suggestion(key, hints, elsewhere)}"
        for key in [key for key in given if key not in hints][:20]
    ]
    faults += [f"The key {prefix + key!r} is missing." for key in required if key not in given]
    values = {}
    for key in [key for key in given if key in hints]:
        try:
            if readers and key in readers:
                values[key] = readers[key](given[key])
            else:
                values[key] = _value(hints[key], given[key], prefix + key)
        except InputError as fault:
            faults.append(str(fault))
    if faults:
        raise InputError("\n".join(faults))
    return kind(**values)


def _suggestion(key: str, known: Iterable[str], elsewhere: Iterable[str]) -> str:
    for path in elsewhere:
        if path.rpartition(".")[2] == key:
            return f"did you mean {path!r}? Check the indentation."
    return nearest(key, known)


@cache
def _declaration(kind: Any) -> tuple[dict[str, Any], list[str]]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in _stored_fields(kind)}, [
        field.name
        for field in _stored_fields(kind)
        if field.default is MISSING and field.default_factory is MISSING
    ]


def _value(hint: Any, tree: Any, name: str) -> Any:
    if hint is float:
        return as_number(tree, name)
    if hint is int:
        if not as_number(tree, name).is_integer():
            raise InputError(f"{name} must be a whole number, not {shown(tree)}.")
        return int(as_number(tree, name))
    if hint is bool:
        return as_flag(tree, name)
    if hint is str:
        if not isinstance(tree, str):
            raise InputError(f"{name} must be text, not {shown(tree)}.")
        return tree
    if is_dataclass(hint):
        return from_tree(hint, tree, f"{name}.")
    origin, options = get_origin(hint), get_args(hint)
    if origin is Literal:
        check_choice(name, _value(str, tree, name), options)
        return tree
    if origin in (Union, types.UnionType):  # Stored data is always of the first kind.
        absent = type(None) in options and tree in _NOTHING
        return None if absent else _value(options[0], tree, name)
    return tuple(
        _value(options[0], item, f"{name}[{index}]")
        for index, item in enumerate(as_list(tree, name))
    )
