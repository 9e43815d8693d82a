"""Small plans for the tests of missions and exports."""

import math
from dataclasses import replace

from fstsp_planner import Delivery, GeoPoint, LocalPoint, NoFlyZone, load_profile, plan

HOME = GeoPoint(47.397742, 8.545594)
STOPS = (("east", 100, 0, 0.9), ("north", 100, 150, 0.3), ("west", -60, 150, 0.1))
PX4_DEFAULTS = {
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_ACC_HOR": 3.0,
    "RTL_TYPE": 0,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "BAT_LOW_THR": 0.15,
    "MPC_THR_HOVER": 0.5,
    "MPC_THR_MAX": 1.0,
    "NAV_DLL_ACT": 0,
}


def ring(*corners):
    return [LocalPoint(x, y) for x, y in corners]


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


def circle(x, y, radius_m, keep_inside=False):
    reach_m = radius_m if keep_inside else radius_m / math.cos(math.pi / 24)
    turns = (step * math.pi / 12 for step in range(24))
    outline = ring(*((x + reach_m * math.cos(a), y + reach_m * math.sin(a)) for a in turns))
    return NoFlyZone(outline, keep_inside=keep_inside, centre=LocalPoint(x, y), radius_m=radius_m)


WALL = NoFlyZone(box(40, -30, 60, 30))  # Between the depot and the stop "east".


def x500(**flight):
    profile = load_profile("x500")
    return replace(profile, flight=replace(profile.flight, **flight))


def planned(stops=STOPS, **options):
    return plan([Delivery(id_, LocalPoint(x, y), kg) for id_, x, y, kg in stops], **options)


# A gripper on the first output, and six bays on the next ones.
OUTPUTS = {f"PWM_MAIN_FUNC{n}": code for n, code in enumerate((430, *range(301, 307)), 1)}
MECHANISM = {"SYS_AUTOSTART": 4001, "PD_GRIPPER_EN": 1, "PD_GRIPPER_TYPE": 0} | OUTPUTS
