"""Saves a plan in the format that a file's extension names."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from fstsp_planner.formats.atomic_write import check_destination, write_files
from fstsp_planner.formats.parsing.text import FilePath, naming, shown
from fstsp_planner.model.errors import InputError

if TYPE_CHECKING:
    from fstsp_planner.model.plan import Plan

# The module whose `render` makes each format. It is imported when used.
_RENDERERS = {
    ".json": "plans.plan_json",
    ".csv": "plans.plan_csv",
    ".geojson": "plans.plan_geojson",
    ".plan": "missions.qgc_plan",
    ".waypoints": "missions.waypoints",
    ".sdf": "missions.sdf",
    ".png": "pictures.plan",
    ".svg": "pictures.plan",
}
EXTENSIONS = tuple(_RENDERERS)
_ONE_FLIGHT = (".plan", ".waypoints")
_NEED_ORIGIN = (".geojson", *_ONE_FLIGHT)
_NEED_POSITIONS = (".sdf", *_NEED_ORIGIN)
_LONGEST_TAG = 32
_log = logging.getLogger("fstsp_planner")


def save_plan(plan: Plan, path: FilePath) -> tuple[Path, ...]:
    """Write the plan in the format of the path's extension, and return the files written.

    A format that holds one flight gets a file for each of several trips: name-1.plan and so on,
    or in a fleet name-1-alpha.plan. A file that the plan was made from is never overwritten.
    """
    return save_all(plan, [Path(path)], plan._inputs)


def save_all(
    plan: Plan, paths: Sequence[Path], inputs: Iterable[FilePath] = ()
) -> tuple[Path, ...]:
    """Write every file or none."""
    contents: dict[Path, bytes] = {}
    for path in paths:
        with naming(path):
            contents |= _rendered(plan, path)
    write_files(contents, inputs)
    for path in paths:
        if stale := [other.name for other in _flight_files(path) if other not in contents]:
            _log.warning("Left from another plan, and not part of this one: %s.", ", ".join(stale))
    return tuple(contents)


def check_output(
    path: Path, inputs: Iterable[FilePath], *, has_origin: bool, has_positions: bool
) -> None:
    """Raise, before any solving, the errors that saving here is sure to meet."""
    with naming(path):
        extension = _extension(path)
        if extension in _NEED_POSITIONS and not has_positions:
            raise InputError("This format needs positions, and the requests have only distances.")
        if extension in _NEED_ORIGIN and not has_origin:
            raise InputError(
                "This format holds latitudes and longitudes, and the requests have none; "
                "give an origin (--origin LAT,LON)."
            )
    check_destination(path, inputs)


def _extension(path: Path) -> str:
    if path.suffix.lower() not in _RENDERERS:
        raise InputError(
            f"The extension {shown(path.suffix)} names no format; use {', '.join(EXTENSIONS)}."
        )
    return path.suffix.lower()


def _rendered(plan: Plan, path: Path) -> dict[Path, bytes]:
    extension = _extension(path)
    render = import_module(f"{__package__}.{_RENDERERS[extension]}").render
    if extension in (".png", ".svg"):
        return {path: render(plan, extension[1:])}
    if extension == ".sdf":
        texts = {path: render(plan, path.stem)}
    elif extension not in _ONE_FLIGHT:
        texts = {path: render(plan)}
    elif not plan.trips:
        raise InputError("The plan has no trips, so there is no flight to write.")
    elif len(plan.trips) == 1:
        texts = {path: render(plan, 0)}
    else:
        texts = {
            path.with_stem(f"{path.stem}-{index + 1}{_tag(trip.drone)}"): render(plan, index)
            for index, trip in enumerate(plan.trips)
        }
    return {name: text.encode(errors="backslashreplace") for name, text in texts.items()}


def _tag(drone: str) -> str:
    """A drone's name, fit for any file system. The trip's number keeps the files apart."""
    return "-" + re.sub(r"[^\w-]", "_", drone[:_LONGEST_TAG]) if drone else ""


def _flight_files(path: Path) -> list[Path]:
    """The files on disk that a plan saved under this name could have left."""
    if path.suffix.lower() not in _ONE_FLIGHT:
        return []
    pattern = re.compile(rf"{re.escape(path.stem)}(-[0-9]+(-[\w-]+)?)?")
    return sorted(
        file for file in path.parent.glob(f"*{path.suffix}") if pattern.fullmatch(file.stem)
    )
