"""Whether a vehicle can release a trip's parcels. PX4 flies a release that it cannot make."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from fstsp_planner.formats.missions.builder import MavlinkMission
from fstsp_planner.vehicles.px4.telemetry import Finding

_GRIPPER, _FIRST_BAY = 430, 301  # PX4's output functions Gripper and Actuator Set 1.
_OUTPUT_GROUPS = ("PWM_MAIN", "PWM_AUX", "SIM_GZ_SV", "UAVCAN_SV", "PCA9685")
_MOST_OUTPUTS = 16  # In one group.
_SIH_AIRFRAMES = range(10040, 10050)  # PX4's built-in simulator, which has no parcels.


@dataclass(frozen=True)
class Mechanism:
    """What a vehicle's parameters say of it. One that the vehicle lacks is absent."""

    parameters: Mapping[str, float]
    output_functions: frozenset[float]


def read_mechanism(read: Callable[[str], float | None], mission: MavlinkMission) -> Mechanism:
    """It stops at the last output that the mission needs, since a radio link is slow."""
    names = ["SYS_AUTOSTART", "PD_GRIPPER_EN", "PD_GRIPPER_TYPE"]
    values = {name: read(name) for name in names if mission.flight.mechanism == "gripper"}
    needed, functions = set(_functions_of(mission)), set[float]()
    for group in _OUTPUT_GROUPS:
        for number in range(1, _MOST_OUTPUTS + 1):
            if needed <= functions or (function := read(f"{group}_FUNC{number}")) is None:
                break
            functions.add(function)
    known = {name: value for name, value in values.items() if value is not None}
    return Mechanism(known, frozenset(functions))


def findings(mechanism: Mechanism, mission: MavlinkMission) -> Iterator[Finding]:
    has_gripper = mission.flight.mechanism == "gripper"
    if has_gripper and (fault := _gripper_fault(mechanism.parameters)):
        yield Finding(True, f"{fault} Nothing would be released.")
        return
    needed = _functions_of(mission)
    missing = [name for code, name in needed.items() if code not in mechanism.output_functions]
    if not missing:
        return
    if not mechanism.output_functions:
        yield Finding(
            False,
            "The vehicle did not say what its outputs do, so the release could not be checked. "
            "Test it on the ground.",
        )
        return
    is_simulated = has_gripper and mechanism.parameters.get("SYS_AUTOSTART") in _SIH_AIRFRAMES
    yield Finding(
        not is_simulated,
        f"No output has the function {' or '.join(missing)}, so nothing would be released there. "
        "Assign it in QGroundControl, under Actuators.",
    )


def _functions_of(mission: MavlinkMission) -> dict[float, str]:
    if mission.flight.mechanism == "gripper":
        return {_GRIPPER: f"Gripper ({_GRIPPER})"}
    return {
        _FIRST_BAY + bay: f"Actuator Set {bay + 1} ({_FIRST_BAY + bay})"
        for bay in range(len(mission.parcels))
    }


def _gripper_fault(parameters: Mapping[str, float]) -> str:
    """Up to 1.16 it has to be switched on. Later versions have only its type."""
    if parameters.get("PD_GRIPPER_EN") == 0:
        return "The gripper is switched off: set PD_GRIPPER_EN to 1, and restart the vehicle."
    if parameters.get("PD_GRIPPER_TYPE", 0) < 0:
        return "The gripper has no type: set PD_GRIPPER_TYPE to 0, and restart the vehicle."
    if not {"PD_GRIPPER_EN", "PD_GRIPPER_TYPE"} & parameters.keys():
        return (
            "This firmware has no gripper, as is usual for PX4's stock builds. Build it with the "
            "module payload_deliverer, or set the profile's flight.mechanism to actuators."
        )
    return ""
