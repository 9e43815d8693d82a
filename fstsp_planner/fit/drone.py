"""The fitted profile: each value with its source, and what the logs cannot show."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import pairwise

from fstsp_planner.fit.figures import Figure, known, rounded
from fstsp_planner.fit.flights import LoggedFlight
from fstsp_planner.fit.power import Power, check_watts_a_kg, fit_power, gauged_capacity_wh
from fstsp_planner.fit.speed import Held, held_speeds
from fstsp_planner.fit.times import PARAMETERS, TIME_KEYS, fit_times
from fstsp_planner.fit.validation import Comparison, cross_validate
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.profile import Battery, Profile
from fstsp_planner.model.speed import ConstantSpeed, SpeedLaw, TableSpeed, ThrustSpeed
from fstsp_planner.model.wording import counted

_HOVERING_MPS = 2.0  # A slower drone is hovering, as a gust can move it this fast.
_WH_A_KG = 5.0, 200.0  # Likely Wh per kg of a whole drone. Bare cells hold about 250.
_ENDURANCES_S = 60.0, 4 * 3600.0  # An endurance outside this range gets a warning.


@dataclass(frozen=True, kw_only=True)
class Given:
    """What the user knows. `stand_in` supplies required values that nothing else gives."""

    name: str
    stand_in: Profile
    base: Profile | None = None
    empty_mass_kg: float | None = None
    max_payload_kg: float | None = None
    battery_wh: float | None = None
    at_full_speed: bool = False


class Fit:
    """The profile that suits these flights, and what there is to say about it."""

    def __init__(self, flights: Sequence[LoggedFlight], given: Given) -> None:
        if not flights:
            raise InputError(
                "The logs hold no flight that can be used, so there is nothing to fit."
            )
        self.flights, self._given, self._base = flights, given, given.base
        self._phases = [phase for flown in flights for phase in flown.phases]
        self._payloads_kg = known(phase.payload_kg for phase in self._phases)
        self._heights_m = [phase.length_m for phase in self._phases if phase.kind == "takeoff"]
        self._from_base = f"the profile {given.base.name}" if given.base else ""
        self.sources: dict[str, str] = {}  # By key, such as flight.climb_mps.
        self.stand_ins: list[str] = []  # The keys whose figures are another drone's.
        self.remarks: list[str] = []  # Findings that belong to no key of the profile.
        self.unknowns: list[str] = []  # What the logs cannot show.
        self.warnings: list[str] = []  # What was used, though it is probably wrong.
        self.profile, self.comparisons = self._fitted()

    def _fitted(self) -> tuple[Profile, list[Comparison]]:
        empty_kg = self._mass("empty_mass_kg", "--empty-mass", "The empty mass")
        heaviest_kg = rounded(max(self._payloads_kg, default=0.0), 6)
        most_kg = self._mass("max_payload_kg", "--max-payload", "The maximum payload", heaviest_kg)
        if heaviest_kg > most_kg * 1.001:
            raise InputError(
                f"A flight carried {heaviest_kg:g} kg, but {self.sources['max_payload_kg']} "
                f"allows {most_kg:g} kg; check the payload's unit, or raise --max-payload."
            )
        law, most_kg = self._speed(most_kg)
        base = (self._base and self._base.flight) or Flight()
        is_weighed = "empty_mass_kg" not in self.stand_ins
        if is_weighed:
            check_watts_a_kg(self.flights, empty_kg, self.sources["empty_mass_kg"])
        power_of = partial(
            fit_power, empty_mass_kg=empty_kg, most_kg=most_kg, is_weighed=is_weighed
        )
        profile = Profile(
            name=self._given.name,
            description=f"Fitted to {counted(len(self.flights), 'flight')}",
            empty_mass_kg=empty_kg,
            max_payload_kg=most_kg,
            speed=law,
            flight=self._flight(base),
            battery=self._battery(power_of(self.flights), most_kg),
        )
        self.unknowns.append(
            "Wind, cold and battery age: the figures hold for the conditions of these flights."
        )
        return profile, cross_validate(self.flights, base, power_of)

    def _mass(self, key: str, option: str, subject: str, flown_kg: float = 0.0) -> float:
        given = self._given
        if getattr(given, key) is not None:
            self.sources[key] = option
            return getattr(given, key)
        if self._base:
            self.sources[key] = self._from_base
            return getattr(self._base, key)
        self.unknowns.append(f"{subject}: give {option} or --profile.")
        if flown_kg:
            self.sources[key] = "the heaviest payload flown"
            return flown_kg
        self.sources[key] = f"NOT KNOWN: copied from {given.stand_in.name}; give {option}"
        self.stand_ins.append(key)
        return getattr(given.stand_in, key)

    def _speed(self, most_kg: float) -> tuple[SpeedLaw, float]:
        """The law, and the most payload that it covers."""
        held = held_speeds(self.flights, at_full_speed=self._given.at_full_speed)
        limits = [each for each in held if each.is_limit]
        law, source = self._table(held) if limits and len(held) > 1 else self._one_speed(held)
        self.sources["speed"] = source
        if limits:
            self.unknowns.append("Airspeed: the limit is a mean of ground speeds, in any wind.")
        if isinstance(law, TableSpeed) and most_kg > law.points[-1][0]:
            most_kg = law.points[-1][0]
            self.sources["max_payload_kg"] = "the end of the speed table"
            self.unknowns.append(f"The speed above {most_kg:g} kg, so max_payload_kg ends there.")
            self.stand_ins = [key for key in self.stand_ins if key != "max_payload_kg"]
        if isinstance(law, ThrustSpeed) and most_kg >= law.stall_payload_kg:
            raise InputError(
                f"The speed law of {self._from_base} stalls at {law.stall_payload_kg:g} kg; "
                "lower --max-payload, or leave out --profile."
            )
        caps_mps = known(f.parameters.get("MPC_XY_VEL_MAX", math.nan) for f in self.flights)
        if caps_mps and min(caps_mps) <= (law.max_mps or math.inf):
            self.sources["speed.max_mps"] = "the parameter MPC_XY_VEL_MAX"
            law = replace(law, max_mps=rounded(min(caps_mps)))
        return law, most_kg

    def _table(self, held: list[Held]) -> tuple[SpeedLaw, str]:
        points: list[tuple[float, float]] = []
        for payload_kg, speed_mps, is_limit in reversed(held):
            # It flies no slower with less aboard.
            least_mps = points[0][1] if points and not is_limit else 0.0
            points.insert(0, (payload_kg, max(speed_mps, least_mps)))
        if points[0][0] > 0:
            points.insert(0, (0.0, points[0][1]))
        at_limit = ", ".join(f"{each.payload_kg:g}" for each in held if each.is_limit)
        source = f"its limit with {at_limit} kg"
        if len(points) > sum(each.is_limit for each in held):
            source += "; elsewhere the fastest that it held with as much or more"
        return TableSpeed(points=points), source

    def _one_speed(self, held: list[Held]) -> tuple[SpeedLaw, str]:
        if held and held[-1].is_limit:
            self.unknowns.append("How speed falls with payload: fly with two payloads or more.")
            speed_mps = held[-1].speed_mps
            if not self._base:
                return ConstantSpeed(mps=speed_mps), "its limit, with the one payload flown"
            law = self._base.speed
            self.sources["speed.max_mps"] = "its limit, or the base's cap where that is lower"
            return replace(law, max_mps=min(speed_mps, law.max_mps or math.inf)), self._from_base
        seen = ", ".join(f"{h.speed_mps:g} m/s{_carrying(h.payload_kg)}" for h in held[-6:])
        self.unknowns.append(
            "The top speed, and how it falls with payload: no flight is seen to fall short of its "
            "commanded speed. If they flew as fast as they could, give --full-speed."
            + f" It held {seen}."
            * bool(held)
        )
        if self._base:
            return self._base.speed, self._from_base
        if held:
            source = f"the fastest that it held{_carrying(held[-1].payload_kg)}; not its limit"
            return ConstantSpeed(mps=held[-1].speed_mps), source
        top_mps = max(known(phase.top_mps for phase in self._phases), default=0.0)
        if top_mps < _HOVERING_MPS:
            raise InputError(
                "The flights only hover, so they show no speed; add one that cruises, or give "
                "--profile."
            )
        return ConstantSpeed(mps=rounded(top_mps)), "the fastest that it reached; not its limit"

    def _flight(self, base: Flight) -> Flight:
        block, figures = fit_times(self.flights, base)
        is_chosen = bool(self._base and self._base.flight)
        if not is_chosen:
            choices = self._choices(base)
            block = replace(block, **{key: figure.value for key, figure in choices.items()})
            figures |= choices
        for key in (field.name for field in fields(Flight)):
            fallback = self._from_base if is_chosen else "the default"
            self.sources[f"flight.{key}"] = figures[key].source if key in figures else fallback
        if missing := [key for key in TIME_KEYS if key not in figures]:
            self.unknowns.append(
                f"{', '.join(missing)}: no flight has a complete phase that shows this."
            )
        if heights_m := self._heights_m:
            low, high = f"{min(heights_m):.0f}", f"{max(heights_m):.0f}"
            span = low if low == high else f"{low} to {high}"
            self.unknowns.append(f"Climbs and descents far from the {span} m that were flown.")
            is_raised = block.max_height_m > base.max_height_m
            if is_raised or max(heights_m) > 1.1 * base.max_height_m:
                raised = f", so max_height_m is raised to {block.max_height_m:g}" * is_raised
                self.warnings.append(
                    f"It climbed to {high} m, above the limit of {base.max_height_m:g} m{raised}. "
                    "If the heights are feet, name the unit, as in altitude_ft."
                )
        for name in PARAMETERS:
            values = {f.parameters[name] for f in self.flights if name in f.parameters}
            if len(values) > 1:
                self.remarks.append(
                    f"{name} differs between the logs, from {min(values):g} to {max(values):g}; "
                    "fit those of one setting alone."
                )
        return block

    def _choices(self, base: Flight) -> dict[str, Figure]:
        """The operator's choices, such as the cruise height, as they were flown."""
        choices = {}
        height_m = base.cruise_height_m
        if heights_m := self._heights_m:
            height_m = float(round(statistics.median_high(heights_m)))
            source = f"as flown: the median of {counted(len(heights_m), 'take-off')}"
            choices["cruise_height_m"] = Figure(height_m, source)
            if height_m > base.max_height_m:
                choices["max_height_m"] = Figure(height_m, "the cruise height")
            if height_m < base.drop_height_m:
                choices["drop_height_m"] = Figure(height_m, "the cruise height")
        kinds = [phase.kind for phase in self._phases]
        if stops := kinds.count("touchdown") + kinds.count("lowering"):
            release = "landing" if kinds.count("touchdown") > stops / 2 else "lowered"
            choices["release"] = Figure(
                release, f"as flown: the commoner at {counted(stops, 'stop')}"
            )
        corners = sum(pair == ("segment", "segment") for pair in pairwise(kinds))
        if corners > kinds.count("other"):
            source = f"as flown: it stopped at {counted(corners, 'corner')}"
            choices["corner_radius_m"] = Figure(0.0, source)
        if "lowering" in kinds:
            self.unknowns.append("The drop height, as the ground under a stop is not logged.")
        return choices

    def _battery(self, power: Power | None, most_kg: float) -> Battery | None:
        kept = self._base.battery if self._base else None
        reserve = kept.reserve_fraction if kept else Battery.reserve_fraction
        self.sources["battery.reserve_fraction"] = self._from_base if kept else "the default"
        if endurances_s := self._endurances_s(power, most_kg):
            empty_s, full_s = endurances_s
            return Battery(
                endurance_empty_s=empty_s, endurance_full_s=full_s, reserve_fraction=reserve
            )
        if kept and self._base and most_kg <= self._base.max_payload_kg:
            self.sources["battery"] = f"{self._from_base}; not fitted"
            return kept
        self.remarks.append("The profile has no battery block, so plans will not check the range.")
        return None

    def _endurances_s(self, power: Power | None, most_kg: float) -> tuple[float, float] | None:
        if not power:
            if energies := [phase for phase in self._phases if known([phase.energy_j])]:
                mean_w = sum(p.energy_j for p in energies) / sum(p.time_s for p in energies)
                self.remarks.append(f"It drew {mean_w:.0f} W.")
            self.unknowns.append(
                "The endurances: no flight has both a power and a payload."
                + " Give --payload, which is 0 for an empty drone." * bool(energies)
            )
            return None
        flown_kg = sorted({power.lightest_kg, power.heaviest_kg})
        drawn = " and ".join(f"{power.watts(kg):.0f} W{_carrying(kg)}" for kg in flown_kg)
        self.remarks.append(f"It drew {drawn}, as a mean over {counted(power.flights, 'flight')}.")
        capacity_wh, origin = self._capacity_wh(power.empty_mass_kg)
        if capacity_wh is None:
            self.unknowns.append("The capacity, and so the endurances: give --battery-wh.")
        if power.contradiction:
            self.warnings.append(
                f"The power {power.contradiction} as the payload rises, so the endurances are in "
                "doubt. Check which log has which payload, or give each as LOG=MASS."
            )
        if not power.is_slope_measured:
            why = "contradict the power" if power.contradiction else "differ too little to show it"
            self.unknowns.append(
                f"How power grows with payload, as the payloads {why}. "
                + (
                    "The endurances need --empty-mass and --max-payload."
                    if self.stand_ins
                    else "It is taken to follow mass^1.5."
                )
            )
        if capacity_wh is None or (self.stand_ins and not power.is_slope_measured):
            return None
        for key, kg in (("empty", 0.0), ("full", most_kg)):
            how = "fitted" if power.lightest_kg <= kg <= power.heaviest_kg else "extrapolated"
            if power.contradiction:
                how = "IN DOUBT: the payloads contradict the power"
            self.sources[f"battery.endurance_{key}_s"] = (
                f"{capacity_wh:.4g} Wh ({origin}) at {power.watts(kg):.0f} W ({how})"
            )
        empty_s, full_s = (rounded(3600 * capacity_wh / power.watts(kg), 4) for kg in (0, most_kg))
        if not _ENDURANCES_S[0] <= empty_s <= _ENDURANCES_S[1]:
            self.warnings.append(
                f"An endurance of {empty_s:g} s is unlikely. Check --battery-wh, or name the "
                "log's units, as in current_ca or power_kw."
            )
        return empty_s, full_s

    def _capacity_wh(self, empty_kg: float) -> tuple[float | None, str]:
        """An unlikely capacity is used if the user gave it, but not if it comes from a gauge."""
        given_wh = self._given.battery_wh
        capacity_wh = given_wh or gauged_capacity_wh(self.flights)
        origin = "--battery-wh" if given_wh else "by its own gauge"
        is_weighed = "empty_mass_kg" not in self.stand_ins
        if capacity_wh and is_weighed and not _WH_A_KG[0] <= capacity_wh / empty_kg <= _WH_A_KG[1]:
            self.warnings.append(
                f"{capacity_wh:.4g} Wh ({origin}) is unlikely in a drone of {empty_kg:g} kg"
                f"{'' if given_wh else ', and is not used'}. Check the empty mass, and give "
                "--battery-wh as nominal volts × Ah."
            )
            return given_wh, origin
        return capacity_wh, origin


def _carrying(payload_kg: float) -> str:
    return "" if math.isnan(payload_kg) else f" with {payload_kg:g} kg"
