"""A log at even steps, with the speeds that its positions imply."""

from __future__ import annotations

import numpy as np

from fstsp_planner.fit.log import LONGEST_STEP_S, Flags, Floats, Log, held, interpolated

STEP_S = 0.1  # The time between two steps of a track.
_SMOOTHING_S = 1.6  # Speeds are means over this time.
_LONGEST_KEPT_GAP_S = 300.0  # A file may hold flights that are days apart.
JUMP_MPS = 100.0  # A faster change of position is a fault in the log.


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first index of each run of true values, and the one after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class Track:
    """Logged velocities are not used, as each maker gives them in another frame."""

    def __init__(self, log: Log) -> None:
        self.log = log
        intervals_s = np.diff(log.time_s)
        kept_s = np.concatenate(([0], np.cumsum(np.minimum(intervals_s, _LONGEST_KEPT_GAP_S))))
        self.time_s = np.interp(np.arange(0, kept_s[-1] + 1e-6, STEP_S), kept_s, log.time_s)
        east, north, self.height_m = (
            np.interp(self.time_s, log.time_s, axis) for axis in log.position_m.T
        )
        self.place_m = east + 1j * north
        reach = steps(max(_SMOOTHING_S / 2, float(np.median(intervals_s))))
        self.speed_mps = np.hypot(_rate(east, reach), _rate(north, reach))
        self.rise_mps = _rate(self.height_m, reach)
        self.power_w = interpolated(self.time_s, log.time_s, log.power_w)
        moved_m = np.linalg.norm(np.diff(log.position_m, axis=0), axis=1)
        is_gap = (intervals_s > 1.5 * LONGEST_STEP_S) | (
            moved_m > JUMP_MPS * np.maximum(intervals_s, STEP_S)
        )
        near_gap = self.flags(np.append(is_gap, False))
        self.in_gap: Flags = smoothed(near_gap.astype(float), 2 * (reach + 1) * STEP_S) > 0

    def __len__(self) -> int:
        return len(self.time_s)

    def values(self, by_sample: Floats) -> Floats:
        return held(self.time_s, self.log.time_s, by_sample)

    def flags(self, by_sample: Flags) -> Flags:
        return self.values(by_sample.astype(float)) > 0


def smoothed(values: Floats, seconds: float) -> Floats:
    reach = steps(seconds / 2)
    weights = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return np.correlate(np.pad(values, reach, mode="edge"), weights)


def _rate(values: Floats, reach: int) -> Floats:
    """The least-squares slope around each step, as timestamps jitter."""
    offsets_s = STEP_S * np.arange(-reach, reach + 1)
    return np.correlate(np.pad(values, reach, mode="edge"), offsets_s / (offsets_s @ offsets_s))
