from dataclasses import replace

import pytest
from request_files import written

from fstsp_planner import InputError, load_profile
from fstsp_planner.formats.profile import (
    profile_from_dict,
    profile_to_dict,
    render_profile,
    shipped_profiles,
)
from fstsp_planner.model.speed import TableSpeed

BARE = "empty_mass_kg: 2\nmax_payload_kg: 1\nspeed: {model: constant, mps: 1e1}\n"


@pytest.fixture
def load(tmp_path):
    return lambda text: load_profile(written(tmp_path, "mine.yaml", text))


@pytest.mark.parametrize("name", shipped_profiles())
def test_a_shipped_profile_loads_by_name_and_survives_storing(name):
    profile = load_profile(name)
    assert profile.name == name
    assert profile_from_dict(profile_to_dict(profile)) == profile


def test_integers_and_exponents_read_as_meant(load):
    profile = load(BARE + "name: 007")
    assert (profile.name, profile.empty_mass_kg, profile.airspeed_mps(0)) == ("007", 2.0, 10.0)


def test_the_name_defaults_to_the_files(load):
    assert load(BARE.encode("utf-16")).name == "mine"


def test_a_table_is_a_list_of_pairs(load):
    profile = load(BARE.replace("constant, mps: 1e1", "table, points: [[0, 18], [1.2, 16]]"))
    assert profile.speed == TableSpeed(points=[(0, 18), (1.2, 16)])


def test_an_empty_flight_block_takes_the_defaults_and_null_is_none(load):
    profile = load(BARE + "flight: {}\nbattery: null")
    assert (profile.flight.cruise_height_m, profile.battery) == (30, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BARE.replace("max_payload", "max_paylod"), "did you mean 'max_payload_kg'"),
        (BARE + "flight: {climb: 3}", "'flight.climb'; did you mean 'climb_mps'"),
        (BARE + "climb_mps: 3", "did you mean 'flight.climb_mps'"),
        (BARE.replace("constant", "konstant"), "did you mean 'constant'"),
        (BARE.replace("model: constant, ", ""), "'speed.model' is missing"),
        (BARE + "battery: {endurance_empty_s: 9}", "'battery.endurance_full_s' is missing"),
        (BARE + "empty_mass_kg: 3", "Line 4: the key 'empty_mass_kg' is repeated"),
        (BARE + "format_version: 4\nnew_key: 1", "needs a newer"),
        (BARE.replace("1e1", "fast"), "speed.mps must be a plain number, not 'fast'"),
        (BARE.replace("1e1", "nan"), "speed.mps must be a finite number"),
        (BARE.replace("kg: 2", "kg: -2"), "empty_mass_kg must be at least"),
        (BARE + "flight: {release: drop}", "flight.release must be one of"),
        ("", "must be a mapping"),
    ],
)
def test_a_broken_profile_names_the_file_and_the_key(load, text, cause):
    with pytest.raises(InputError, match=f"mine.yaml: .*{cause}"):
        load(text)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'skylift'"):
        load_profile("skylfit")


@pytest.mark.parametrize("name", ["no", "007", "a: [b] # c", 'Zürich\n"x"\x1b\u2028'])
def test_a_written_profile_reads_back(load, name):
    law = TableSpeed(points=[(0, 9), (2, 1e-5)])
    profile = replace(load_profile("x500"), name=name, description=name, speed=law)
    assert load(render_profile(profile, {"speed": name, "flight.climb_mps": name})) == profile
