import math
import re
from dataclasses import replace

import pytest
import yaml

from fstsp_planner import InputError, load_profile
from fstsp_planner.formats.profile import profile_from_dict, profile_to_dict
from fstsp_planner.model.speed import ConstantSpeed, TableSpeed, ThrustSpeed
from fstsp_planner.vehicles.gazebo.airframe import airframe_of, climb_warning


@pytest.mark.parametrize("name", ["ar_drone_2", "skylift", "flycart_30", "gz_quad"])
def test_thrust_and_drag_balance_at_the_laws_speed(name):
    profile = load_profile(name)
    frame = airframe_of(profile)
    for load_kg in (0, profile.max_payload_kg):
        weight_n = (profile.empty_mass_kg + load_kg) * 9.8
        drag_n = frame.drag_n_per_mps * profile.airspeed_mps(load_kg)
        assert math.hypot(weight_n, drag_n) == pytest.approx(frame.thrust_n)


@pytest.mark.parametrize("law", [ConstantSpeed(mps=9), TableSpeed(points=[(0, 12), (1.5, 8)])])
def test_a_law_with_no_thrust_is_refused_with_one_that_can_be_pasted(law):
    profile = replace(load_profile("x500"), speed=law)
    with pytest.raises(InputError, match=r"only speed\.model: thrust") as caught:
        airframe_of(profile)
    pasted = profile_from_dict(
        profile_to_dict(profile) | yaml.safe_load(str(caught.value).splitlines()[-1])
    )
    airframe_of(pasted)
    for load_kg in (0, 1.5):
        assert pasted.airspeed_mps(load_kg) == pytest.approx(profile.airspeed_mps(load_kg), 0.01)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"empty_mass_kg": 5000}, "set empty_mass_kg between"),
        ({"speed": ThrustSpeed(empty_mps=12, stall_payload_kg=50)}, "stall_payload_kg to less"),
        ({"speed": ThrustSpeed(empty_mps=0.5, stall_payload_kg=2)}, "empty_mps to more"),
    ],
)
def test_a_drone_beyond_the_physics_is_refused_with_the_key_to_change(change, remedy):
    with pytest.raises(InputError, match=f"'x500' cannot be simulated.*{re.escape(remedy)}"):
        airframe_of(replace(load_profile("x500"), **change))


def test_only_a_profile_whose_climbs_need_more_thrust_than_it_has_is_warned_of():
    warned = [name for name in ("x500", "gz_quad", "gz_x500") if climb_warning(load_profile(name))]
    assert warned == ["x500"]
