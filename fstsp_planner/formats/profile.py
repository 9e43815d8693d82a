"""Drone profiles in YAML."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import yaml

from fstsp_planner.model.flight import Flight
from fstsp_planner.model.profile import Battery, Profile
from fstsp_planner.model.speed import ConstantSpeed, TableSpeed, ThrustSpeed

_SHIPPED = Path(__file__).parent.parent / "profiles"
_LAWS = {"thrust": ThrustSpeed, "table": TableSpeed, "constant": ConstantSpeed}


def load_profile(source: str | PathLike[str]) -> Profile:
    """Read a shipped profile by name, or a YAML file."""
    shipped = _SHIPPED / f"{source}.yaml"
    fields = yaml.safe_load((shipped if shipped.is_file() else Path(source)).read_text())
    fields.pop("format_version", None)
    fields["speed"] = _LAWS[fields["speed"].pop("model")](**fields["speed"])
    for block, kind in (("flight", Flight), ("battery", Battery)):
        if block in fields:
            fields[block] = kind(**fields[block])
    return Profile(**fields)
