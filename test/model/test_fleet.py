import math
from itertools import combinations

import pytest

from fstsp_planner import InputError, LocalPoint, load_profile
from fstsp_planner.model.fleet import Drone, checked_fleet

X500, PAPER = load_profile("x500"), load_profile("skylift")


def drone(name="alpha", profile=X500, **others):
    return Drone(name=name, profile=profile, **others)


def test_pads_are_assigned_compactly_and_clear_of_named_ones():
    named = [
        drone(f"n{k}", pad=LocalPoint(22.5 + 30 * (k % 5), 30 * (k // 5) + 5)) for k in range(25)
    ]
    fleet = checked_fleet([*(drone(f"d{k}") for k in range(25)), *named])
    pads = [(member.pad.x_m, member.pad.y_m) for member in fleet]
    assert pads[0] == (0, 0)
    assert list(fleet[25:]) == named
    assert min(math.dist(*pair) for pair in combinations(pads, 2)) >= 10
    assert max(math.hypot(*pad) for pad in pads[:25]) < 50
    assert checked_fleet(fleet) == fleet


def test_drones_with_no_flight_block_share_the_depot():
    fleet = checked_fleet([drone("a", PAPER), drone("b", PAPER), drone("c")])
    assert {member.pad for member in fleet} == {LocalPoint(0, 0)}


@pytest.mark.parametrize(
    ("drones", "message"),
    [
        ([], "no drones"),
        ([drone(str(k)) for k in range(51)], "limit is 50"),
        ([drone(), drone()], "2 drones are named 'alpha'"),
        (
            [drone(pad=LocalPoint(0, 0)), drone("b", pad=LocalPoint(3, 4))],
            "'alpha' and 'b' are 5 m",
        ),
        ([drone(connect="udpin://:1"), drone("b", connect="udpin://:1")], "2 drones connect to"),
        (
            [drone(connect="udpin://localhost:1"), drone("b", connect="udpin://127.0.0.1:1")],
            "2 drones connect to",
        ),
        (["alpha"], "must be a Drone"),
    ],
)
def test_bad_fleets_are_named(drones, message):
    with pytest.raises(InputError, match=message):
        checked_fleet(drones)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"name": " "}, "name"),
        ({"name": "a\nb"}, "one line"),
        ({"profile": "x500"}, "load_profile"),
        ({"pad": (0, 0)}, "LocalPoint"),
        ({"pad": LocalPoint(5000, 0)}, "5,000 m from the depot"),
        ({"available_from_s": -1}, "available_from_s"),
        ({"available_from_s": 60, "available_until_s": 30}, "'alpha': available_until_s"),
        ({"connect": 14540}, "connect"),
    ],
)
def test_bad_drones_are_named(fields, message):
    with pytest.raises(InputError, match=message):
        drone(**fields)
