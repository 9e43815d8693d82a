"""Elevations that are missing, wrong or at odds, and zones over hills."""

from dataclasses import replace

import numpy as np
import pytest
from hills import at_sample, write_tiff
from request_files import collection, feature, written
from trips_to_fly import x500

from fstsp_planner import Delivery, Drone, InfeasibleError, InputError, LocalPoint, plan
from fstsp_planner.formats.missions.builder import build_mission

DEPOT = at_sample(50, 50)  # Samples are 74 m apart to the east, and 92 m to the north.
EAST = Delivery("east", at_sample(50, 70), 0.1)


@pytest.fixture
def plain(tmp_path):
    """A plain at 300 m, with one part at another elevation."""

    def write(part=np.s_[:0], elevation_m=0, **more):
        values = np.full((100, 100), 300, "float32")
        values[part] = elevation_m
        return write_tiff(tmp_path / "plain.tif", values, **more)

    return write


def reason(parcel, terrain):
    with pytest.raises(InfeasibleError) as caught:
        plan([parcel], origin=DEPOT, terrain=terrain)
    assert caught.value.unserved[0].code == "terrain"
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "nodata"),
    [
        (-32768, -32768),
        (-32768, None),
        (-9999, None),
        (np.nan, None),
        (3e38, None),
        (0, 0),
        (0, None),
    ],
)
def test_a_void_is_named_and_never_read_as_sea_level(plain, value, nodata):
    text = reason(EAST, plain(np.s_[50, 60], value, nodata=nodata))
    assert f"void in plain.tif at {at_sample(50, 60).latitude:.5f}" in text


def test_a_way_off_the_file_a_cliff_and_the_floor_of_the_sea_are_named(plain):
    assert "off the terrain (plain.tif)" in reason(Delivery("a", at_sample(50, 110), 0.1), plain())
    assert "too steep" in reason(EAST, plain(np.s_[:, 60:], 700))
    assert "floor of the sea" in reason(EAST, plain(np.s_[:, 60], -50))
    with pytest.raises(InputError, match="The depot is off the terrain"):
        plan([EAST], origin=at_sample(50, -5), terrain=plain())


def test_a_void_between_two_stops_is_flown_around_by_the_depot_and_named(plain):
    parcels = [Delivery("north", at_sample(45, 65), 0.1), Delivery("south", at_sample(55, 65), 0.1)]
    result = plan(parcels, origin=DEPOT, terrain=plain(np.s_[50, 65], np.nan))
    assert (len(result.trips), result.status) == (2, "optimal")
    assert "'north' to 'south' leads over a void" in result.warnings[0]


def test_a_second_file_fills_a_void(plain, tmp_path):
    patch = write_tiff(tmp_path / "patch.tif", np.full((100, 100), 310, "int16"))
    (trip,) = plan([EAST], origin=DEPOT, terrain=[plain(np.s_[50, 60], np.nan), patch]).trips
    assert (min(trip.legs[0].ground_m), max(trip.legs[0].ground_m)) == (0, 10)


def test_feet_mistaken_for_metres_are_named(plain):
    assert "it seems to be in feet" in reason(replace(EAST, elevation_m=984), plain())
    assert "terrain seems to be in feet" in reason(replace(EAST, elevation_m=91), plain())
    with pytest.raises(
        InputError, match=r"origin has an altitude of 92 m.*terrain seems to be in feet"
    ):
        plan([EAST], origin=replace(DEPOT, altitude_m=92), terrain=plain())
    with pytest.raises(InputError, match="above any on Earth"):
        plan([EAST], origin=DEPOT, terrain=plain(np.s_[50, 60], 12_000))


def test_a_surveyed_elevation_is_trusted_and_an_origins_altitude_only_where_it_agrees(plain):
    roof = plan([replace(EAST, elevation_m=345)], origin=DEPOT, terrain=plain())
    assert roof.trips[0].legs[0].release_height_m == 50 and "'east' (345 m" in roof.warnings[0]
    assert "(500 m, not 300 m)" in reason(replace(EAST, elevation_m=500), plain())
    for altitude_m, elevation_m in ((304, 304), (347, 300)):
        result = plan([EAST], origin=replace(DEPOT, altitude_m=altitude_m), terrain=plain())
        assert result.terrain.depot_elevation_m == elevation_m
        assert ("the terrain's is used" in result.warnings[0]) == (altitude_m != elevation_m)


def test_a_drop_below_the_terrain_by_more_than_its_error_is_named(plain):
    for elevation_m, is_named in ((275, True), (295, False), (325, False)):
        result = plan([replace(EAST, elevation_m=elevation_m)], origin=DEPOT, terrain=plain())
        assert (f"'east' ({elevation_m} m" in result.warnings[0]) == is_named


def test_a_pad_that_cannot_be_left_is_named_with_the_cause(plain, tmp_path):
    path = tmp_path / "requests.csv"
    path.write_text("id,x,y,mass_kg,elevation_m\ndepot,0,0,0,0\na,300,0,0.1,\n")
    with pytest.raises(InputError, match="elevation of 0 m where the terrain has 300 m"):
        plan(path, origin=DEPOT, terrain=plain())
    fleet = [
        Drone(name="A", profile=x500()),
        Drone(name="B", profile=x500(), pad=LocalPoint(-220, 0)),
    ]
    with pytest.raises(InputError, match="The pad of drone 'B' cannot be left"):
        plan([EAST], origin=DEPOT, terrain=plain(np.s_[50, 47], np.nan), fleet=fleet)


def test_the_files_depot_keeps_its_elevation_unless_another_place_is_given(tmp_path):
    path = tmp_path / "requests.csv"
    path.write_text("id,x,y,mass_kg,elevation_m\ndepot,0,0,0,400\na,300,0,0.1,470\n")
    assert plan(path, depot=LocalPoint(0, 0)).terrain.depot_elevation_m == 400
    elsewhere = plan(path, depot=LocalPoint(50, 0))
    assert not elsewhere.terrain and "file's depot is not used" in elsewhere.warnings[0]


def test_elevations_count_without_a_terrain_file(tmp_path):
    rows = "id,x,y,mass_kg,elevation_m\ndepot,0,0,,{}\nup,300,0,0.5,450\ndown,-300,0,0.1,380\n"
    result = plan(written(tmp_path, "r.csv", rows.format(400)), origin=DEPOT)
    heights_m = [item.height_m for item in build_mission(result).items if item.has_position]
    assert heights_m == [80, 80, 55, 80, 80, -15, 30, 30, 0]
    assert "no terrain file" in result.warnings[0]
    assert "in feet?" in plan(written(tmp_path, "r.csv", rows.format(126))).warnings[-1]
    level = plan(written(tmp_path, "r.csv", rows.format("")))
    assert level.terrain is None and "give the depot's elevation_m" in level.warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"origin": None}, "no latitude and longitude"),
        ({"profile": "skylift"}, "no flight block"),
        ({"profile": x500(cruise_height_m=118)}, "max_height_m"),
        ({"terrain_error_m": 26}, "drop from above its cruise"),
        ({"distances_m": [[0, 1], [1, 0]]}, "distance matrix"),
    ],
)
def test_what_cannot_fly_over_terrain_is_refused(plain, options, words):
    with pytest.raises(InputError, match=words):
        plan(
            [Delivery("a", LocalPoint(90, 0), 0.1)], **{"origin": DEPOT} | options, terrain=plain()
        )


@pytest.mark.parametrize(
    ("floor", "on_the_plain", "by_the_hill"),
    [
        ("60 m AGL", False, True),
        ("130 m AGL", False, False),
        ("380 m AMSL", False, True),
        ("330 m AMSL", True, True),
        ("600 m AMSL", False, False),
    ],
)
def test_a_zones_floor_is_held_against_the_true_heights(
    plain, tmp_path, floor, on_the_plain, by_the_hill
):
    wall = feature("Polygon", [[[300, -50], [400, -50], [400, 50], [300, 50]]], floor=floor)
    options = {"origin": DEPOT, "no_fly": written(tmp_path, "z.json", collection(wall, units="m"))}
    assert plan([EAST], terrain=plain(), **options).zone_report.applied == on_the_plain
    assert (
        plan([EAST], terrain=plain(np.s_[:, 58], 370), **options).zone_report.applied == by_the_hill
    )
    options["origin"] = replace(DEPOT, altitude_m=300)
    assert plan([replace(EAST, elevation_m=370)], **options).zone_report.applied == by_the_hill
