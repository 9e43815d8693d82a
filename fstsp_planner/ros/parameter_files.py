"""Parameter files as rcl reads them: sections, each for the nodes that its name matches."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

Section = tuple[str, dict[str, Any]]
EVERY_NODE = "/**"
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def read_sections(file: Path) -> list[Section]:
    """Raises ValueError for a file that would crash the node at every respawn."""
    try:
        return list(_sections(yaml.safe_load(file.read_bytes()) or {}, ""))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise ValueError(f"The parameter file {file} cannot be used: {error}") from error


def applies(section_name: str, node_name: str) -> bool:
    """`node_name` is fully qualified."""
    parts = section_name.strip("/").split("/")
    pattern = "".join(_WILDCARDS.get(part, f"/{re.escape(part)}") for part in parts)
    return re.fullmatch(pattern, node_name) is not None


def values_for(node_name: str, sections: Iterable[Section]) -> dict[str, Any]:
    """The last value of each parameter. An empty one does not hide an earlier one."""
    merged: dict[str, Any] = {}
    for name, values in sections:
        if applies(name, node_name):
            merged |= {key: each for key, each in values.items() if each != "" or key not in merged}
    return merged


def overriding(node_name: str, sections: Iterable[Section], values: Mapping[str, Any]) -> str:
    """The text of a file whose values win when it is read after these sections.

    It needs a name of its own. rcl would merge it into an earlier section of the same name, where
    a later section beats it, and so can an earlier value of another type.
    """
    taken = {name for name, _ in sections}
    while node_name in taken:
        node_name = EVERY_NODE + node_name
    # JSON is YAML with every text quoted, which rcl then cannot take for a number.
    return json.dumps({node_name: {"ros__parameters": values}}, ensure_ascii=False)


def _sections(tree: object, name: str) -> Iterator[Section]:
    if not isinstance(tree, dict):
        raise ValueError(f"{name or 'it'} must hold a node's name and then ros__parameters.")
    for key, branch in tree.items():
        if key != "ros__parameters":
            yield from _sections(branch, f"{name}/{key}" if name else str(key))
        elif name and isinstance(branch, dict):
            yield name, branch
        else:
            raise ValueError("ros__parameters needs a node's name above it and values below.")
