"""Small plans for the tests of missions and exports."""

from dataclasses import replace

from fstsp_planner import Delivery, GeoPoint, LocalPoint, NoFlyZone, load_profile, plan

HOME = GeoPoint(47.397742, 8.545594)
STOPS = (("east", 100, 0, 0.9), ("north", 100, 150, 0.3), ("west", -60, 150, 0.1))


def ring(*corners):
    return [LocalPoint(x, y) for x, y in corners]


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


WALL = NoFlyZone(box(40, -30, 60, 30))  # Between the depot and the stop "east".


def x500(**flight):
    profile = load_profile("x500")
    return replace(profile, flight=replace(profile.flight, **flight))


def planned(stops=STOPS, **options):
    return plan([Delivery(id_, LocalPoint(x, y), kg) for id_, x, y, kg in stops], **options)
