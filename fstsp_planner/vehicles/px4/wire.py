"""Mission items to and from MAVSDK's, whose coordinates are integers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mavsdk.plugins.mission_raw import MissionItem

from fstsp_planner.formats.missions.items import DEGREE_SCALE, FRAME_MISSION, Item

MISSION, FENCE = 0, 1


def to_wire(items: Sequence[Item], kind: int) -> list[Any]:
    wire = []
    for index, item in enumerate(items):
        *leading, x, y, z = item.params
        scale = DEGREE_SCALE if item.has_position else 1
        current = index == 0 and kind == MISSION
        place = round(x * scale), round(y * scale), z
        wire.append(
            MissionItem(index, item.frame, item.command, current, 1, *leading, *place, kind)
        )
    return wire


def from_wire(item: Any) -> Item:
    scale = 1 if item.frame == FRAME_MISSION else DEGREE_SCALE
    leading = item.param1, item.param2, item.param3, item.param4
    return Item(item.command, item.frame, (*leading, item.x / scale, item.y / scale, item.z))
