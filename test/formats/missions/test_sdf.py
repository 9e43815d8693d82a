import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from hills import at_sample
from trips_to_fly import STOPS, WALL, planned

from fstsp_planner import GeoPoint, InputError
from fstsp_planner.formats.missions.sdf import render

AWKWARD = [('<b a="1">&::\x01', 10, 80, 0.1), ("é", 20, 80, 0.1), ("è", 30, 80, 0.1)]
PARSER = """
#include <iostream>
#include <sdf/Root.hh>
#include <sdf/World.hh>
int main(int, char **arguments) {
  sdf::Root root;
  auto errors = root.Load(arguments[1]);
  for (auto &error : errors) std::cerr << error << "\\n";
  if (errors.empty()) std::cout << root.WorldByIndex(0)->ModelCount();
  return !errors.empty();
}
"""


def world_of(plan):
    return ElementTree.fromstring(render(plan, "town")).find("world")


def test_the_world_has_what_px4_needs():
    world = world_of(planned(origin=GeoPoint(47.1, 8.2, 400)))
    assert world.get("name") == "town"
    assert world.findtext("physics/max_step_size") == "0.004"
    place = [part.text for part in world.find("spherical_coordinates")]
    assert place == ["EARTH_WGS84", "ENU", "47.1", "8.2", "400.0"]
    for path in ("gravity", "magnetic_field", "atmosphere", "model/link/collision/geometry/plane"):
        assert world.find(path) is not None


def test_there_is_one_pad_at_the_depot_and_at_each_address_of_every_trip():
    plan = planned([*STOPS, ("again", 100, 0, 1.2)])
    assert len(plan.trips) > 1
    pads = [model for model in world_of(plan).iter("model") if model.findall(".//cylinder")]
    places = sorted(tuple(map(float, pad.findtext("pose").split()[:2])) for pad in pads)
    assert places == [(-60, 150), (0, 0), (100, 0), (100, 150)]


def test_a_zone_is_drawn_where_it_is():
    points = [point.text for point in world_of(planned(no_fly=[WALL])).iter("point")]
    assert points == ["40.000 -30.000", "60.000 -30.000", "60.000 30.000", "40.000 30.000"]


def test_any_ids_give_distinct_plain_model_names():
    names = [model.get("name") for model in world_of(planned(AWKWARD)).iter("model")]
    assert len(set(names)) == 5
    assert all(name.isascii() and name.isidentifier() for name in names)


def test_a_file_name_that_cannot_be_a_worlds_name_is_refused():
    with pytest.raises(InputError, match="name the file"):
        render(planned(), "my world")


def sdformat_flags():
    if shutil.which("pkg-config") and shutil.which("c++"):
        for version in range(16, 11, -1):
            query = ["pkg-config", "--cflags", "--libs", f"sdformat{version}"]
            found = subprocess.run(query, capture_output=True, text=True)
            if found.returncode == 0:
                return found.stdout.split()
    pytest.skip("needs a C++ compiler and libsdformat (Debian: libsdformat-dev)")


def test_libsdformat_parses_the_world(tmp_path, real_hills):
    flags = sdformat_flags()
    source, parser, world = (tmp_path / name for name in ("parse.cc", "parse", "town.sdf"))
    source.write_text(PARSER)
    subprocess.run(["c++", "-std=c++17", source, "-o", parser, *flags], check=True)
    world.write_text(render(planned([*STOPS, *AWKWARD], no_fly=[WALL]), "town"))
    parsed = subprocess.run([parser, world], capture_output=True, text=True)
    assert (parsed.returncode, parsed.stdout, parsed.stderr) == (0, "9", "")
    world.write_text(render(planned(origin=at_sample(200, 200), terrain=real_hills), "town"))
    parsed = subprocess.run([parser, world], capture_output=True, text=True)
    assert (parsed.returncode, parsed.stderr) == (0, "") and "terrain_4" in world.read_text()
