"""Drone profiles in YAML."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from fstsp_planner.formats.parsing.dataclass_trees import as_mapping, from_tree, to_tree
from fstsp_planner.formats.parsing.documents import check_version, parse_yaml
from fstsp_planner.formats.parsing.text import (
    FilePath,
    decode,
    naming,
    nearest,
    printable,
    read_bytes,
    shown,
)
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.profile import Battery, Profile
from fstsp_planner.model.speed import ConstantSpeed, SpeedLaw, TableSpeed, ThrustSpeed

FORMAT_VERSION = 3  # Earlier versions lack only keys that have defaults.
_SHIPPED = Path(__file__).parent.parent / "profiles"
_LAWS: dict[str, Any] = {"thrust": ThrustSpeed, "table": TableSpeed, "constant": ConstantSpeed}
_BLOCKS = [("flight", Flight), ("battery", Battery), *(("speed", law) for law in _LAWS.values())]
_NESTED_KEYS = [f"{block}.{field.name}" for block, kind in _BLOCKS for field in fields(kind)]


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def profile_path(source: FilePath, folder: Path = Path()) -> Path:
    """The file that a name, or a path from `folder`, stands for."""
    name = os.fspath(source)
    if name in shipped_profiles():
        return _SHIPPED / f"{name}.yaml"
    if not os.path.exists(folder / name) and not Path(name).suffix and os.sep not in name:
        raise InputError(
            f"There is no profile or file named {shown(name)}; {nearest(name, shipped_profiles())}"
        )
    return folder / name


def load_profile(source: FilePath) -> Profile:
    """Read a shipped profile by name, or a YAML file. Raises InputError, naming the key."""
    path = profile_path(source)
    with naming(source):
        return _parsed(read_bytes(path), path.stem)


@lru_cache(8)
def _parsed(content: bytes, name: str) -> Profile:
    """Parsing takes as long as a small plan."""
    tree = as_mapping(parse_yaml(decode(content)), "A profile")
    check_version(tree.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    if tree.get("description") is None:
        tree["description"] = ""
    return profile_from_dict({"name": name} | tree)


def profile_from_dict(tree: object) -> Profile:
    return from_tree(Profile, tree, readers={"speed": _speed_law}, elsewhere=_NESTED_KEYS)


def profile_to_dict(profile: Profile) -> dict[str, Any]:
    tree = to_tree(profile)
    model = next(name for name, law in _LAWS.items() if isinstance(profile.speed, law))
    return tree | {"speed": {"model": model} | tree["speed"]}


def render_profile(profile: Profile, comments: Mapping[str, str]) -> str:
    """As YAML. `comments` go by key, such as flight.climb_mps, or by block."""

    def line(path: str, value: object) -> str:
        block, _, key = path.rpartition(".")
        text = f"{'  ' * bool(block)}{key}:"
        if not isinstance(value, dict):
            style = '"' if key in ("name", "description") else None
            flow = yaml.safe_dump(
                [value], default_style=style, default_flow_style=True, allow_unicode=True, width=1e9
            )
            text += f" {flow.strip()[1:-1]}"
        return f"{text:<32}  # {printable(comments[path])}" if path in comments else text

    lines = [f"format_version: {FORMAT_VERSION}"]
    for key, value in profile_to_dict(profile).items():
        if value is not None:
            lines.append(line(key, value))
        if isinstance(value, dict):
            lines += [line(f"{key}.{n}", item) for n, item in value.items() if item is not None]
    return "\n".join(lines) + "\n"


def _speed_law(tree: object) -> SpeedLaw:
    law = dict(as_mapping(tree, "speed"))
    if "model" not in law:
        raise InputError(f"The key 'speed.model' is missing; {nearest('', _LAWS)}")
    model = law.pop("model")
    if not isinstance(model, str) or model not in _LAWS:
        raise InputError(f"speed.model cannot be {shown(model)}; {nearest(shown(model), _LAWS)}")
    return from_tree(_LAWS[model], law, "speed.")
