"""Simulated days: the worst one as time-lines, above each parcel's wait on every day."""

from __future__ import annotations

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fstsp_planner.formats.pictures.canvas import ALERT, INK, caption, encoded, trip_colour
from fstsp_planner.model.days import Day, Days, percent
from fstsp_planner.model.wording import counted

_LOADING, _ON_TIME = "#bbbbbb", "#1f5fa8"
_LONGEST_IN_MINUTES_S = 3 * 3600


def render(days: Days, kind: str) -> bytes:
    lanes_in = min(0.9 + 0.45 * len(days.drones), 9)
    return encoded(partial(_draw, days, lanes_in), (12, lanes_in + 3.8), kind)


def _draw(days: Days, lanes_in: float, figure: Figure) -> None:
    figure.suptitle(
        f"{counted(len(days.orders), 'order')}, {counted(len(days.drones), 'drone')}, "
        f"{counted(len(days.runs), 'run')}{', planned without the load' * days.ignores_load}: "
        f"{percent(days.on_time_share)} on time, mean wait {days.mean_wait_s / 60:.1f} min"
    )
    lanes, waits = figure.subplots(2, sharex=True, height_ratios=(lanes_in, 3))
    worst = min(days.runs, key=days.on_time_share_of)
    unit, unit_s = ("h", 3600) if worst.end_s > _LONGEST_IN_MINUTES_S else ("min", 60)
    _draw_lanes(days, worst, lanes, unit_s)
    _draw_waits(days, waits, unit_s)
    waits.set_xlabel(f"time from the start ({unit})")
    waits.set_xlim(left=0)


def _draw_lanes(days: Days, day: Day, axes: Axes, unit_s: float) -> None:
    late = {outcome.parcel.id for outcome in days.outcomes_of(day) if outcome.late_s}
    for lane, drone in enumerate(days.drones):
        trips, bar = [trip for trip in day.trips if trip.drone == drone], (lane - 0.3, 0.6)
        loading = [(t.load_start_s / unit_s, (t.start_s - t.load_start_s) / unit_s) for t in trips]
        flying = [(t.start_s / unit_s, (t.end_s - t.start_s) / unit_s) for t in trips]
        axes.broken_barh(loading, bar, facecolor=_LOADING)
        axes.broken_barh(flying, bar, facecolor=trip_colour(lane), alpha=0.55)
        releases = [each for t in trips for each in zip(t.stops, t.release_s, strict=True)]
        axes.vlines([at_s / unit_s for _, at_s in releases], lane - 0.3, lane + 0.3, INK, lw=0.8)
        late_at = [at_s / unit_s for name, at_s in releases if name in late]
        axes.scatter(late_at, [lane] * len(late_at), color=ALERT, s=24, zorder=3)
    labels = [
        f"{caption(drone or 'drone', 16)}, {days.busy_share(drone):.0%} busy"
        for drone in days.drones
    ]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.set_title(
        "The least punctual run. Grey is loading, a line is a release, and a red dot is late",
        loc="left",
        fontsize=10,
    )


def _draw_waits(days: Days, axes: Axes, unit_s: float) -> None:
    for label, colour, is_late in (("on time", _ON_TIME, False), ("late", ALERT, True)):
        own = [outcome for outcome in days.outcomes if bool(outcome.late_s) == is_late]
        axes.scatter(
            [(outcome.release_s - outcome.wait_s) / unit_s for outcome in own],
            [outcome.wait_s / 60 for outcome in own],
            s=10,
            color=colour,
            alpha=0.6,
            linewidths=0,
            label=label,
        )
    axes.set_ylabel("wait (min)")
    axes.set_ylim(bottom=0)
    axes.set_title("Each parcel in each run, at the time its wait began", loc="left", fontsize=10)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
