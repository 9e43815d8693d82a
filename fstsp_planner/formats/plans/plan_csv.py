"""A plan as CSV: a row for each leg, with the position where it ends."""

from __future__ import annotations

import csv
import io

from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.formats.plans.summary import is_dated, moment
from fstsp_planner.model.plan import Plan

LEG_FIGURES = (
    "distance_m",
    "payload_kg",
    "speed_mps",
    "cruise_time_s",
    "time_s",
    "arrival_s",
    "battery_fraction",
)
TIME_FIGURES = ("earliest_s", "latest_s", "wait_s", "late_s", "late_alone_s")
_HEADINGS = (
    "trip,leg,from,to",
    *LEG_FIGURES,
    "x_m,y_m,latitude,longitude,drone,takeoff_s,raised_m",
    *TIME_FIGURES,
    "release_start_s,release_start,ground_m,release_height_m",
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def render(plan: Plan) -> str:
    text, has_dates = io.StringIO(), is_dated(plan)
    text.write(",".join(_HEADINGS) + "\n")
    # Quotes keep an id whole in a spreadsheet that splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for trip_number, trip in enumerate(plan.trips, start=1):
        for leg_number, leg in enumerate(trip.legs, start=1):
            local, geographic = leg.segments[-1].end.position, leg.segments[-1].end.geographic
            is_stop, release_s = leg_number < len(trip.legs), leg.release_start_s
            writer.writerow(
                [
                    *(trip_number, leg_number, _as_text(leg.from_id), _as_text(leg.to_id)),
                    *(getattr(leg, figure) for figure in LEG_FIGURES),
                    *((local.x_m, local.y_m) if local else ("", "")),
                    *((geographic.latitude, geographic.longitude) if geographic else ("", "")),
                    *(_as_text(trip.drone), trip.start_s, trip.raised_m),
                    *(getattr(leg, figure) for figure in TIME_FIGURES),
                    release_s if is_stop else "",
                    moment(plan.start, release_s).isoformat() if is_stop and has_dates else "",
                    *(leg.segments[-1].end.ground_m, leg.release_height_m),
                ]
            )
    return text.getvalue()


def _as_text(id_: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the id as a formula."""
    text = printable(id_)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
