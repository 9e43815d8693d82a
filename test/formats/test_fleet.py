import json
import shutil
from pathlib import Path

import pytest
from request_files import written

from fstsp_planner import Depot, GeoPoint, InputError, LocalPoint, load_profile
from fstsp_planner.formats.fleet import load_fleet, read_fleet
from fstsp_planner.formats.profile import profile_path
from fstsp_planner.model.fleet import Drone

MISREAD = Path(__file__).parents[1] / "data" / "misread"
FLEET = """format_version: 1
drones:
  - {name: alpha, profile: x500, pad: [0, 0], connect: "udpin://127.0.0.1:14540"}
  - {name: 007, profile: heavy.yaml, pad: [15, 0], available_from_s: 600, available_until_s: 14400}
  - name: Möwe
    profile: heavy.yaml
    pad:
"""
WITH_DEPOT = """format_version: 2
depots:
  - {name: hub, position: {latitude: 47.4, longitude: 8.5}, batteries: {x500: 6}, chargers: 2}
drones:
  - {name: alpha, profile: x500, depot: hub, hours: ["08:00-12:00", 12:30-17:00]}
  - {name: bravo, profile: x500, hours: 08:00-12:00}
"""


@pytest.fixture
def saved(tmp_path):
    shutil.copy(profile_path("flycart_30"), tmp_path / "heavy.yaml")
    return lambda content: written(tmp_path, "fleet.yaml", content)


@pytest.mark.parametrize("content", [FLEET, FLEET.replace("\n", "\r\n").encode("utf-16")])
def test_reads_every_key_with_profiles_beside_the_file(saved, tmp_path, content):
    drones, inputs = read_fleet(saved(content))
    x500, heavy = load_profile("x500"), load_profile(tmp_path / "heavy.yaml")
    hours = {"available_from_s": 600, "available_until_s": 14400}
    assert drones == (
        Drone(name="alpha", profile=x500, pad=LocalPoint(0, 0), connect="udpin://127.0.0.1:14540"),
        Drone(name="007", profile=heavy, pad=LocalPoint(15, 0), **hours),
        Drone(name="Möwe", profile=heavy, pad=LocalPoint(0, 15)),
    )
    assert inputs == (tmp_path / "fleet.yaml", profile_path("x500"), tmp_path / "heavy.yaml")


@pytest.mark.parametrize("never", [1e9, 2e9, 2**31 - 1, 9_999_999_999])
def test_a_large_number_for_never_is_no_unix_time(saved, never):
    assert load_fleet(saved(FLEET.replace("14400", str(never))))[1].available_until_s == never


def test_reads_the_depot_and_the_hours(saved):
    alpha, bravo = load_fleet(saved(WITH_DEPOT))
    hub = Depot(name="hub", position=GeoPoint(47.4, 8.5), batteries={"x500": 6}, chargers=2)
    assert (alpha.depot, alpha.hours) == (hub, ("08:00-12:00", "12:30-17:00"))
    assert (bravo.depot, bravo.hours) == (hub, ("08:00-12:00",))


def test_json_serves_too(saved):
    tree = {"drones": [{"name": "a", "profile": "x500", "pad": None, "available_until_s": None}]}
    assert load_fleet(saved(json.dumps(tree)))[0].available_until_s is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FLEET.replace("007", "alpha"), "2 drones are named 'alpha'"),
        (FLEET.replace("[15, 0]", "[6, 0]"), "The pads of 'alpha' and '007' are 6 m apart"),
        (FLEET.replace("[15, 0]", "[15,5, 0]"), "Drone '007': pad must be two numbers"),
        (FLEET.replace("14400", "500"), ".yaml: Drone '007': available_until_s (500)"),
        (FLEET.replace("600", "08:00"), "Drone '007': available_from_s must be a plain number"),
        ((MISREAD / "unix-shift.yaml").read_text(), "'1805180700', which looks like a Unix time"),
        (FLEET.replace("600", "1805180700000"), "looks like a Unix time"),
        (FLEET.replace("600", "0800"), "looks like a time of day"),
        (FLEET.replace("available_from_s", "available_from"), "did you mean 'available_from_s'"),
        (FLEET.replace("x500", "x5000"), "Drone 'alpha': There is no profile"),
        (FLEET.replace("heavy", "light"), "light.yaml: The file cannot be read"),
        (FLEET.replace("name: alpha, ", ""), "Drone 1: The key 'name' is missing"),
        (FLEET.replace("version: 1", "version: 3"), "newer"),
        (WITH_DEPOT.replace("depot: hub", "depot: hut"), "'alpha': There is no depot 'hut'"),
        (FLEET.replace("name: alpha", "name: alpha, depot: hub"), "the file has no depots"),
        (WITH_DEPOT.replace("chargers", "charger"), "Depot 'hub': Unknown key 'charger'"),
        (WITH_DEPOT.replace("latitude", "y"), "Depot 'hub': position must be"),
        (WITH_DEPOT.replace("{x500: 6}", "6"), "batteries counts packs by profile"),
        (WITH_DEPOT.replace("x500: 6", "x500: 1"), "2 drones of 'x500' cannot fly with 1 pack"),
        (WITH_DEPOT.replace("12:30-17:00", "12:30"), "Drone 'alpha': hours are times"),
        (WITH_DEPOT.replace("drones:", "  - {name: b}\ndrones:"), "2 depots"),
        (FLEET + "pad: [1, 2]", "Unknown key 'pad'"),
        (FLEET.encode("cp1252"), "save it as UTF-8"),
        ("drones: [alpha]", "Drone 1 must be a mapping"),
        ("drones:", "no drones"),
        ("", "has the key 'drones'"),
    ],
)
def test_a_faulty_fleet_is_refused_with_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=r"fleet\.yaml") as caught:
        load_fleet(saved(content))
    assert cause in str(caught.value)
