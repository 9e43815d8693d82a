"""A time-line for each drone: its trips, hovers and releases, above the parcels' windows."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fstsp_planner.formats.pictures.canvas import ALERT, INK, caption, trip_colour, trip_colours
from fstsp_planner.formats.plans.summary import has_window
from fstsp_planner.model.plan import Leg, Plan, hover_of

_HOVER, _WINDOW, _OFF_DUTY = "#f6c445", "#9fc79a", "#e4e4e4"
_MOST_WINDOW_ROWS = 90  # In all lanes together. More would be thinner than a line.
_MOST_LANES_NAMED, _MOST_TRIPS_NUMBERED = 8, 30
_BAR = (-0.36, 0.0)  # From a lane's middle, in lanes, downwards. Windows fill the rest.
_WINDOWS = (0.04, 0.44)


class _Box(NamedTuple):
    start_s: float
    end_s: float
    top: float
    bottom: float


def draw_lanes(plan: Plan, axes: Axes, unit_s: float) -> None:
    """The x axis counts `unit_s` from the mission's start."""
    names = [drone.name for drone in plan.drones] or [""]
    end_s = 1.02 * plan.total_time_s
    stops = [
        [leg for trip in plan.trips if trip.drone == name for leg in trip.legs[:-1]]
        for name in names
    ]
    rows = [_window_rows(legs, end_s) for legs in stops]
    depth = max((row + 1 for lane in rows for _, row in lane), default=0)
    has_windows = 0 < depth * len(names) <= _MOST_WINDOW_ROWS
    top, bottom = _BAR if has_windows else (-0.36, 0.2)

    def boxes(label: str, colour: Any, spans: list[_Box], **style: Any) -> None:
        corners = [
            [(a / unit_s, y), (b / unit_s, y), (b / unit_s, z), (a / unit_s, z)]
            for a, b, y, z in spans
        ]
        if corners:
            axes.add_collection(PolyCollection(corners, facecolor=colour, label=label, **style))

    off_duty = [
        _Box(span[0], span[1], lane - 0.45, lane + 0.45)
        for lane, drone in enumerate(plan.drones)
        for span in ((0, drone.available_from_s), (drone.available_until_s or end_s, end_s))
        if span[0] < span[1]
    ]
    boxes("off duty", _OFF_DUTY, off_duty)
    lanes = [names.index(trip.drone) for trip in plan.trips]
    flights = [
        _Box(trip.start_s, trip.legs[-1].arrival_s, lane + top, lane + bottom)
        for trip, lane in zip(plan.trips, lanes, strict=True)
    ]
    boxes("", trip_colours(plan), flights, alpha=0.55)
    for number, box in enumerate(flights if len(flights) <= _MOST_TRIPS_NUMBERED else (), 1):
        axes.text(box.start_s / unit_s, (box.top + box.bottom) / 2, f" {number}", va="center")
    legs = [(lane, leg) for lane, own in enumerate(stops) for leg in own]
    hovers = [_Box(*hover_of(leg), lane + top, lane + bottom) for lane, leg in legs if leg.wait_s]
    boxes("waits in the air", _HOVER, hovers, edgecolor=_HOVER, linewidth=0.6)

    late = [_Box(*_overdue(leg), lane + 0.24, lane + 0.42) for lane, leg in legs if leg.late_s]
    ticks = [(leg.release_start_s, lane + top, lane + bottom) for lane, leg in legs]
    if has_windows:
        height = (_WINDOWS[1] - _WINDOWS[0]) / max(depth, 3)
        windows, late = [], []
        for lane, own in enumerate(rows):
            for leg, row in own:
                y = lane + _WINDOWS[0] + row * height
                place = y, y + 0.75 * height
                windows.append(_Box(leg.earliest_s, _closes_s(leg, end_s), *place))
                late += [_Box(*_overdue(leg), *place)] if leg.late_s else []
                ticks.append((leg.release_start_s, *place))
        boxes("window", _WINDOW, windows)
    boxes("late", ALERT, late, edgecolor=ALERT, linewidth=0.8, zorder=3)
    at_s, tops, bottoms = zip(*ticks, strict=True)
    width = min(1.2, 40 * len(names) / len(legs))
    axes.vlines([s / unit_s for s in at_s], tops, bottoms, INK, lw=width, label="release")
    if len(names) <= _MOST_LANES_NAMED:
        _name_the_latest(axes, legs, top, unit_s)

    labels = [caption(name or plan.profile.name, 16) for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=10 if len(names) <= 25 else 8)
    for lane, label in enumerate(axes.get_yticklabels()):
        label.set_color(trip_colour(lane))
    axes.set(xlim=(0, end_s / unit_s), ylim=(len(names) - 0.5, -0.62))
    axes.grid(False, axis="y")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, fontsize=9, borderaxespad=0)


def _closes_s(leg: Leg, end_s: float) -> float:
    return end_s if leg.latest_s is None else min(leg.latest_s, end_s)


def _overdue(leg: Leg) -> tuple[float, float]:
    return leg.release_start_s - leg.late_s, leg.release_start_s


def _window_rows(legs: list[Leg], end_s: float) -> list[tuple[Leg, int]]:
    """Each window goes in the first row that is free by its opening."""
    free_s: list[float] = []
    placed = []
    for leg in sorted(filter(has_window, legs), key=lambda leg: leg.earliest_s):
        row = next((row for row, at_s in enumerate(free_s) if at_s < leg.earliest_s), len(free_s))
        free_s[row : row + 1] = [max(_closes_s(leg, end_s), leg.release_start_s) + 0.005 * end_s]
        placed.append((leg, row))
    return placed


def _name_the_latest(axes: Axes, legs: list[tuple[int, Leg]], top: float, unit_s: float) -> None:
    """One parcel a lane, so that no two names meet."""
    late = sorted(((lane, leg) for lane, leg in legs if leg.late_s), key=lambda at: at[1].late_s)
    last_s = max(leg.arrival_s for _, leg in legs)
    for lane, leg in dict(late).items():
        axes.text(
            leg.release_start_s / unit_s,
            lane + top,
            f"{caption(leg.to_id, 18)} +{math.ceil(leg.late_s):,} s",
            color=ALERT,
            fontsize=8,
            ha="right" if leg.release_start_s > last_s / 2 else "left",
            va="bottom",
        )
