"""The one path from rows, of whatever format, to checked requests."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from statistics import median_low

from fstsp_planner.formats.parsing import plausibility
from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES, NumberStyle, degrees
from fstsp_planner.formats.parsing.text import shown
from fstsp_planner.formats.requests.columns import GEOGRAPHIC, LOCAL, MAX_TITLE_ROWS, Row
from fstsp_planner.formats.requests.comments_and_totals import without_remarks
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position
from fstsp_planner.model.limits import MAX_ID_CHARACTERS, MAX_PARCELS, MAX_STOP_DISTANCE_M
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import DEPOT_ID, Delivery, Requests

_MAX_ROWS = MAX_PARCELS + MAX_TITLE_ROWS  # Leaves room for the depot, comments and totals.
_TOO_MANY = f"There are more rows than the limit of {MAX_PARCELS:,} parcels."
_NO_VALUE = ("-", "–", "n/a", "na", "null", "none")


@dataclass
class _Stop:
    """What has been read of a row so far."""

    row: Row
    id: str
    position: Position | None = None
    mass_kg: float = 0.0
    mass_unit: str | None = None

    @property
    def name(self) -> str:
        return f"{self.row.place} ({shown(self.id)})" if self.id else self.row.place


def take_in(
    rows: Iterable[Row],
    warnings: list[str],
    *,
    usual_mark: str = ".",
    profile: Profile | None = None,
    near: GeoPoint | None = None,
) -> Requests:
    """Raises one InputError with a line for every fault. Adds to `warnings`."""
    kept = list(islice(rows, _MAX_ROWS + 1))
    if len(kept) > _MAX_ROWS:
        raise InputError(_TOO_MANY)
    return _Intake(kept, usual_mark, warnings).requests(profile, near)


class _Intake:
    def __init__(self, rows: list[Row], usual_mark: str, warnings: list[str]) -> None:
        self._warnings = warnings
        self._faults: list[str] = []
        self._rows = without_remarks(rows, warnings)
        if sum(not row.labelled_depot for row in self._rows) > MAX_PARCELS:
            raise InputError(_TOO_MANY)
        numbers = (c.text for row in self._rows for role, c in row.cells.items() if role != "id")
        self._style = NumberStyle(numbers, usual_mark)

    def requests(self, profile: Profile | None, near: GeoPoint | None) -> Requests:
        self._check_one_kind_of_position()
        stops = [self._stop(row, id_) for row, id_ in zip(self._rows, self._ids(), strict=True)]
        self._check_ids(stops)
        depot = next((stop.position for stop in stops if stop.id == DEPOT_ID), None)
        parcels = [stop for stop in stops if stop.id != DEPOT_ID]
        self._check_mass_unit(parcels, profile)
        self._check_metres(stops)
        self._check_order_of_degrees(stops, near)
        if self._faults:
            self._add_planners_faults(parcels, depot, profile)
            raise InputError("\n".join(self._faults))
        self._add_warnings(parcels)
        return Requests(tuple(Delivery(s.id, s.position, s.mass_kg) for s in parcels), depot)

    def _check_one_kind_of_position(self) -> None:
        local, geographic = (
            next((row.place for row in self._rows if not row.cells.keys().isdisjoint(pair)), None)
            for pair in (LOCAL, GEOGRAPHIC)
        )
        if local and geographic:
            raise InputError(
                f"The file has both kinds of coordinates, x, y ({local.lower()}) and latitude, "
                f"longitude ({geographic.lower()}); keep one kind."
            )

    def _ids(self) -> list[str]:
        ids = [row.cells["id"].text.strip() if "id" in row.cells else "" for row in self._rows]
        if any(ids) or not ids:
            return ids
        if any(row.has_other_columns for row in self._rows):  # One of them may name the depot.
            self._faults.append("No row has an id; call the column that names the parcels 'id'.")
        self._warnings.append("The parcels have no ids, so they are numbered from 1.")
        return [str(number) for number in range(1, len(ids) + 1)]

    def _stop(self, row: Row, id_: str) -> _Stop:
        stop = _Stop(row, DEPOT_ID if id_.lower() == DEPOT_ID else id_)
        if row.fault:
            self._faults.append(f"{stop.name}: {row.fault}.".replace("?.", "?"))
            return stop
        if not id_:
            self._faults.append(f"{row.place}: the id is missing.")
        if len(id_) > MAX_ID_CHARACTERS:
            self._faults.append(
                f"{stop.name}: the id is longer than the limit of {MAX_ID_CHARACTERS} characters."
            )
        self._read_position(stop)
        massless = "mass" not in row.cells or row.cells["mass"].text.strip().lower() in _NO_VALUE
        if not (massless and row.labelled_depot):
            self._read_mass(stop)
        if row.labelled_depot and stop.mass_kg == 0:
            stop.id = DEPOT_ID
        if stop.id == DEPOT_ID and stop.mass_kg:
            self._warnings.append(f"{stop.name} is the depot, so its mass is not delivered.")
        return stop

    @contextmanager
    def _reading(self, stop: _Stop, role: str) -> Iterator[None]:
        """Note what goes wrong with one cell, and go on."""
        try:
            yield
        except KeyError:
            self._faults.append(f"{stop.name}: {role} is missing.")
        except InputError as error:
            text = shown(stop.row.cells[role].text)
            self._faults.append(f"{stop.name}: {role} {text} {str(error).strip(' .')}.")

    def _quantity(
        self, row: Row, role: str, units: dict[str, Decimal], **bounds: float
    ) -> tuple[float, str | None]:
        number, unit = self._style.quantity(row.cells[role].text, units)
        unit = unit or row.cells[role].unit
        return checked_number("", float(number * units[unit] if unit else number), **bounds), unit

    def _read_mass(self, stop: _Stop) -> None:
        with self._reading(stop, "mass"):
            mass_kg, stop.mass_unit = self._quantity(stop.row, "mass", KILOGRAMS)
            if mass_kg < 0:
                raise InputError("is negative")
            stop.mass_kg = abs(mass_kg)

    def _read_position(self, stop: _Stop) -> None:
        cells, values = stop.row.cells, []
        if cells.keys().isdisjoint(LOCAL + GEOGRAPHIC):
            self._faults.append(f"{stop.name}: the position is missing.")
            return
        if cells.keys().isdisjoint(GEOGRAPHIC):
            for role in LOCAL:
                with self._reading(stop, role):
                    bounds = {"at_least": -1e12, "at_most": 1e12}
                    values.append(self._quantity(stop.row, role, METRES, **bounds)[0])
            stop.position = LocalPoint(*values) if len(values) == 2 else None
            return
        for role, sides in zip(GEOGRAPHIC, ("ns", "ew"), strict=True):
            with self._reading(stop, role):
                values.append(degrees(cells[role].text, sides))
        try:
            stop.position = GeoPoint(*values) if len(values) == 2 else None
        except InputError as error:
            swapped = abs(values[0]) <= 180 and abs(values[1]) <= 90
            hint = " Latitude and longitude look swapped." * swapped
            self._faults.append(f"{stop.name}: {error}{hint}")

    def _check_ids(self, stops: list[_Stop]) -> None:
        first: dict[str, _Stop] = {}
        for stop in stops:
            if stop.id and first.setdefault(stop.id, stop) is not stop:
                self._faults.append(
                    f"{stop.name}: the id is repeated from {first[stop.id].row.place.lower()}; "
                    "give each its own."
                )

    def _check_mass_unit(self, parcels: list[_Stop], profile: Profile | None) -> None:
        """A bare number is kilograms, unless the file or the drone casts doubt on that."""
        bare = [stop for stop in parcels if stop.mass_kg and not stop.mass_unit]
        if not bare:
            return
        mend = "name it in the header, as in mass_kg, mass_g or mass_lb"
        heaviest = max(bare, key=lambda stop: stop.mass_kg)
        if any(stop.mass_unit and KILOGRAMS[stop.mass_unit] != 1 for stop in parcels):
            for stop in bare:
                self._faults.append(f"{stop.name}: the mass has no unit, but others do; add it.")
        elif profile and heaviest.mass_kg > profile.max_payload_kg:
            self._faults.append(
                f"{heaviest.name}: the mass has no unit, and {heaviest.mass_kg:g} kg is more than "
                f"{profile.name} lifts; {mend}."
            )
        else:
            self._warnings.append(f"The masses have no unit and were read as kilograms; {mend}.")

    def _check_metres(self, stops: list[_Stop]) -> None:
        points = {
            stop.position
            for stop in stops
            if isinstance(stop.position, LocalPoint)
            and stop.position != LocalPoint(0, 0)
            and not stop.row.cells["x"].unit
        }
        if plausibility.look_like_degrees(points):
            (self._faults if len(points) > 1 else self._warnings).append(
                "x and y look like degrees, not metres. If they are, name the columns latitude "
                "and longitude, minding which is which; if not, name them x_m and y_m."
            )

    def _check_order_of_degrees(self, stops: list[_Stop], near: GeoPoint | None) -> None:
        points = [stop.position for stop in stops if isinstance(stop.position, GeoPoint)]
        if not points:
            return
        latitude = median_low(point.latitude for point in points)
        anchor = near or next(point for point in points if point.latitude == latitude)
        for stop in stops:
            if stop.position and plausibility.looks_swapped(stop.position, anchor):
                self._faults.append(
                    f"{stop.name}: latitude and longitude look swapped, here or in "
                    f"{anchor.latitude:g}, {anchor.longitude:g}, which it should be near."
                )
        if plausibility.is_polar(anchor):
            self._warnings.append(
                f"Latitude {anchor.latitude:g} is polar; are latitude and longitude swapped?"
            )

    def _add_planners_faults(
        self, parcels: list[_Stop], depot: Position | None, profile: Profile | None
    ) -> None:
        """The planner is the judge of these, but a file that needs mending should list them."""
        for stop in parcels:
            if profile and stop.mass_unit and stop.mass_kg > profile.max_payload_kg:
                self._faults.append(
                    f"{stop.name}: {stop.mass_kg:g} kg is more than the "
                    f"{profile.max_payload_kg:g} kg that {profile.name} can lift."
                )
            if depot and stop.position:
                distance_m = plausibility.rough_distance_m(stop.position, depot)
                if distance_m > 1.01 * MAX_STOP_DISTANCE_M:
                    self._faults.append(
                        f"{stop.name}: it is further from the depot than the limit of "
                        f"{MAX_STOP_DISTANCE_M / 1000:g} km."
                    )

    def _add_warnings(self, parcels: list[_Stop]) -> None:
        if not parcels:
            self._warnings.append("The file holds no parcels.")
        if weightless := [shown(stop.id) for stop in parcels if stop.mass_kg == 0]:
            more = f" and {len(weightless) - 10:,} more" * (len(weightless) > 10)
            self._warnings.append(f"The mass is zero for {', '.join(weightless[:10])}{more}.")
        if grouped := self._style.first_grouped:
            self._warnings.append(f"In numbers like {shown(grouped)} the mark groups thousands.")
