"""`fstsp profile`: the shipped drones, or one drone's speed curve and fits."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from fstsp_planner.cli.outputs import add_output_argument
from fstsp_planner.cli.terminal import aligned, tell
from fstsp_planner.formats.atomic_write import check_destination, write_files
from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.profile import Profile

if TYPE_CHECKING:
    from fstsp_planner.cost.fits import PaceFit

_CURVE_STEPS = 10
_BAR_CELLS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("profile", nargs="?", metavar="NAME|FILE", help="The profile to show")
    add_output_argument(parser, "Also draw the curve and the fits as .png or .svg")


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.formats.profile import load_profile, profile_path, shipped_profiles

    if args.profile is None:
        if args.output:
            raise InputError("Name the profile to draw, as in: fstsp profile x500 -o x500.png")
        print("\n".join(_listing([load_profile(name) for name in shipped_profiles()])))
        return 0
    profile, source = load_profile(args.profile), profile_path(args.profile)
    for path in args.output:
        if path.suffix.lower() not in (".png", ".svg"):
            raise InputError(f"{path}: A profile is drawn as .png or .svg; use one of those.")
        check_destination(path, [source])
    values = {"file": source.resolve()} | values_by_key(profile)
    rows = [[key, str(value)] for key, value in values.items()]
    lines = [*aligned(rows, left={0, 1}), "", *_curve(profile)]
    print("\n".join(map(printable, lines)), flush=True)
    if args.output:
        from fstsp_planner.formats.pictures.profile import render

        write_files({path: render(profile, path.suffix.lower()[1:]) for path in args.output})
        tell(f"Wrote {', '.join(map(str, args.output))}")
    return 0


def _listing(profiles: list[Profile]) -> list[str]:
    rows = [["name", "payload kg", "empty m/s", "full m/s", "blocks", "description"]]
    for profile in profiles:
        speeds = (f"{profile.airspeed_mps(kg):.1f}" for kg in (0, profile.max_payload_kg))
        blocks = ", ".join(block for block in ("flight", "battery") if getattr(profile, block))
        payload = f"{profile.max_payload_kg:g}"
        rows.append([profile.name, payload, *speeds, blocks or "-", profile.description])
    return aligned(rows, left={0, 4, 5})


def values_by_key(profile: Profile) -> dict[str, Any]:
    """The values that are set, by keys such as flight.climb_mps. Single numbers become text."""
    from fstsp_planner.formats.profile import profile_to_dict

    return {
        f"{key}.{name}".rstrip("."): f"{item:g}" if isinstance(item, float) else item
        for key, value in profile_to_dict(profile).items()
        for name, item in (value if isinstance(value, dict) else {"": value}).items()
        if item not in (None, "")
    }


def _curve(profile: Profile) -> list[str]:
    from fstsp_planner.cost.fits import fit_pace

    fits = {"linear": fit_pace(profile, 1), "quadratic": fit_pace(profile, 2)}
    payloads = [profile.max_payload_kg * step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1)]
    top_mps = max(map(profile.airspeed_mps, payloads))
    rows = [["payload kg", "speed m/s", "linear fit", "quadratic fit", ""]]
    for payload_kg in payloads:
        speed_mps = profile.airspeed_mps(payload_kg)
        paces = (fit.pace_s_per_m(payload_kg) for fit in fits.values())
        fitted = (f"{1 / pace:.2f}" if pace > 0 else "-" for pace in paces)
        bar = "#" * round(_BAR_CELLS * speed_mps / top_mps)
        rows.append([f"{payload_kg:.4g}", f"{speed_mps:.2f}", *fitted, bar])
    formulas = [[name, f"R² = {fit.r_squared:.4f}", _formula(fit)] for name, fit in fits.items()]
    return [
        *aligned(rows, left={4}),
        "",
        "Least-squares fits of 1/speed in s/m, with the payload w in kg:",
        *aligned(formulas, left={0, 1, 2}),
    ]


def _formula(fit: PaceFit) -> str:
    terms = zip(fit.coefficients, ("", " w", " w²"), strict=False)
    return " + ".join(f"{factor:.5g}{power}" for factor, power in terms).replace("+ -", "- ")
