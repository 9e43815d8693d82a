"""A flight log, whatever its format. Each array has one value a sample, NaN if missing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.world.geometry import Floats

Flags = NDArray[np.bool_]

LONGEST_STEP_S = 2.0  # Between samples; a longer one could hide a stop.


@dataclass(frozen=True, kw_only=True)
class Autopilot:
    """What PX4 logs beyond the track."""

    parameters: Mapping[str, float]
    armed: Flags
    landed: Flags
    in_mission: Flags
    acceptance_radius_m: Floats
    releases_s: tuple[float, ...] = ()
    delays: tuple[tuple[float, float], ...] = ()  # When each began, and its length.
    failures: tuple[tuple[float, str], ...] = ()  # When each was reported, and what it was.


@dataclass(frozen=True, kw_only=True)
class Log:
    """Times count from the first sample. `parcels_kg`, in release order, win over `payload_kg`."""

    name: str
    time_s: Floats
    position_m: Floats  # Rows of east, north and up.
    power_w: Floats
    charge: Floats  # The share of a full battery that is left.
    commanded_mps: Floats
    commanded_height_m: Floats  # Above the take-off point.
    payload_kg: Floats
    parcels_kg: tuple[float, ...] = ()
    flight: str = ""  # What its file's `flight` column calls it.
    autopilot: Autopilot | None = None

    def part(self, samples: slice) -> Log:
        """These samples alone, with their times unchanged. No array is copied."""
        part = replace(self, **_sliced(self, samples))
        if self.autopilot is None:
            return part
        first_s, last_s = part.time_s[0], part.time_s[-1]
        events: dict[str, Any] = {
            "releases_s": tuple(s for s in self.autopilot.releases_s if first_s <= s <= last_s),
            "delays": tuple(each for each in self.autopilot.delays if first_s <= each[0] <= last_s),
        }
        changes = _sliced(self.autopilot, samples) | events
        return replace(part, autopilot=replace(self.autopilot, **changes))


def _sliced(record: Log | Autopilot, samples: slice) -> dict[str, Any]:
    arrays = vars(record).items()
    return {name: each[samples] for name, each in arrays if isinstance(each, np.ndarray)}


def unknown(count: int) -> Floats:
    """All NaN. It takes no memory, and cannot be written to."""
    return np.broadcast_to(np.nan, count)


def held(at_s: Floats, time_s: Floats, values: Floats) -> Floats:
    """The last value given by each time; before the first, the first."""
    given = np.isfinite(values)
    if not given.any():
        return np.full(len(at_s), np.nan)
    return values[given][np.maximum(np.searchsorted(time_s[given], at_s, side="right") - 1, 0)]


def interpolated(at_s: Floats, time_s: Floats, values: Floats) -> Floats:
    """Straight lines between the values given, and NaN where none is near."""
    given = np.isfinite(values)
    if not given.any():
        return np.full(len(at_s), np.nan)
    time_s = time_s[given]
    after = np.minimum(np.searchsorted(time_s, at_s), len(time_s) - 1)
    away_s = np.minimum(abs(time_s[after] - at_s), abs(at_s - time_s[np.maximum(after - 1, 0)]))
    return np.where(away_s > LONGEST_STEP_S, np.nan, np.interp(at_s, time_s, values[given]))
