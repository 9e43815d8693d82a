"""Names the formats of logs that are recognised but not read, and says what to give instead."""

from __future__ import annotations

import re

from fstsp_planner.model.errors import InputError

GIVE = "Give a PX4 ULog, or a CSV file with time_s,latitude,longitude,altitude_m,power_w."
_ARDUPILOT = "Export its POS and BAT messages to one table. "
_BY_OPENING = (
    (rb"\xa3\x95\x80", "an ArduPilot DataFlash log", _ARDUPILOT),
    (rb"FMT, ?128, ?89,", "an ArduPilot DataFlash log in text form", _ARDUPILOT),
    (rb"\x00[\x04-\x08].{6}[\xfd\xfe]", "a MAVLink telemetry log (tlog)", ""),
    (rb"H Product:Blackbox", "a Betaflight or INAV blackbox log", ""),
    (rb"#ROSBAG|\x89MCAP", "a ROS bag", ""),
    (rb"SQLite format 3\x00", "an SQLite database, such as a ROS 2 bag", ""),
    (rb"PK\x03\x04", "a zip archive or a workbook", "Unpack it, or save it as CSV. "),
    (rb"\x1f\x8b", "a gzip archive", "Unpack it. "),
    (rb"(\xef\xbb\xbf)?\s*<(\?xml|gpx|kml)", "an XML file, such as GPX or KML", ""),
)


def refuse_other_format(opening: bytes) -> None:
    for pattern, name, remedy in _BY_OPENING:
        if re.match(pattern, opening, re.DOTALL):
            raise InputError(f"This is {name}, which is not read. {remedy}{GIVE}")
