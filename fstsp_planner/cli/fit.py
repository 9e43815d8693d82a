"""`fstsp fit`: fits a profile to flight logs, and reports its sources and its error."""

from __future__ import annotations

import argparse
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fstsp_planner.cli.outputs import add_output_argument
from fstsp_planner.cli.profile import values_by_key
from fstsp_planner.cli.terminal import aligned, tell
from fstsp_planner.formats.atomic_write import check_destination, write_files
from fstsp_planner.formats.parsing.text import naming, printable
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.settings import DEFAULT_PROFILE
from fstsp_planner.model.wording import counted

if TYPE_CHECKING:
    from fstsp_planner.fit.drone import Fit, Given
    from fstsp_planner.fit.validation import Comparison

_PROFILES, _PICTURES = (".yaml", ".yml"), (".png", ".svg")
_MOST_ROWS = 20
_LINE_WIDTH = 100


class _InOrder(argparse.Action):
    """Keeps logs and payloads in one list, as they may be given in turns."""

    def __call__(self, parser: Any, args: Any, words: Any, option: str | None = None) -> None:
        args.words = [*(args.words or ()), *((word, bool(option)) for word in words)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="*",
        metavar="LOG",
        action=_InOrder,
        help="A PX4 ULog, a CSV log of time, position and power, or a folder of them",
    )
    parser.add_argument(
        "--payload",
        dest="words",
        nargs="+",
        metavar="MASS",
        action=_InOrder,
        help="In kg, or as 500g: one for all logs, one for each, LOG=MASS, or a CSV table of log "
        "and payload_kg. 0.8+0.4 is two parcels, in order of release. Default: a payload column",
    )
    parser.add_argument("--empty-mass", metavar="MASS", help="With the battery, without parcels")
    parser.add_argument("--max-payload", metavar="MASS", help="Default: the heaviest flown")
    parser.add_argument(
        "--battery-wh", metavar="WH", type=float, help="The battery's energy: nominal volts × Ah"
    )
    parser.add_argument(
        "--profile", metavar="NAME|FILE", help="Supplies the values that the logs do not show"
    )
    parser.add_argument(
        "--full-speed",
        action="store_true",
        help="The drone flew as fast as it could, so its speeds make the speed table",
    )
    add_output_argument(
        parser, "Save the profile as .yaml, or draw predicted against flown as .png or .svg"
    )


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.fit.drone import Fit
    from fstsp_planner.fit.flights import flights_in
    from fstsp_planner.formats.logs.read import LogFiles
    from fstsp_planner.formats.profile import profile_path

    files, given = LogFiles(args.words or ()), _given(args)
    inputs = [*files.paths, profile_path(args.profile or DEFAULT_PROFILE)]
    for path in args.output:
        check_destination(path, inputs)
        if path.suffix.lower() not in _PROFILES + _PICTURES:
            raise InputError(f"{path}: A profile is saved as .yaml, and drawn as .png or .svg.")
    notes: list[str] = []
    try:
        flights = [flown for log in files.read(notes) for flown in flights_in(log, notes)]
    finally:
        for note in _merged(notes):
            tell(f"note: {note}")
    fit = Fit(flights, given)
    print("\n".join(map(printable, _report(fit))), flush=True)
    contents = {path: content for path in args.output if (content := _rendered(fit, path))}
    write_files(contents, inputs)
    for path in contents:
        tell(f"Wrote {path}")
    for key in fit.stand_ins:
        tell(f"warning: {key} is {fit.sources[key]}.")
    for warning in fit.warnings:
        tell(f"warning: {warning}")
    if not args.output:
        tell("Nothing was saved; give -o drone.yaml.")
    return 0


def _given(args: argparse.Namespace) -> Given:
    from fstsp_planner.fit.drone import Given
    from fstsp_planner.formats.logs.payloads import typed_mass_kg
    from fstsp_planner.formats.profile import load_profile

    def mass_kg(option: str, text: str | None) -> float | None:
        with naming(option):
            return None if text is None else checked_number("It", typed_mass_kg(text), above=0)

    if args.battery_wh is not None:
        checked_number("--battery-wh", args.battery_wh, at_least=0.1, at_most=1e6)
    names = (path.stem for path in args.output if path.suffix.lower() in _PROFILES)
    return Given(
        name=next(names, "").strip() or "drone",
        stand_in=load_profile(DEFAULT_PROFILE),
        base=load_profile(args.profile) if args.profile else None,
        empty_mass_kg=mass_kg("--empty-mass", args.empty_mass),
        max_payload_kg=mass_kg("--max-payload", args.max_payload),
        battery_wh=args.battery_wh,
        at_full_speed=args.full_speed,
    )


def _merged(notes: list[str]) -> Iterator[str]:
    """Prints a note that several logs share once, after all their names."""
    subjects: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        name, colon, text = note.partition(": ")
        subjects.setdefault(colon + text if colon else note, []).extend([name] if colon else [])
    return (", ".join(names) + text for text, names in subjects.items())


def _rendered(fit: Fit, path: Path) -> bytes:
    if path.suffix.lower() in _PROFILES:
        from fstsp_planner.formats.profile import render_profile

        return render_profile(fit.profile, fit.sources).encode()
    if not fit.comparisons:
        tell(f"warning: {path} is not drawn, as no flight could be left out and predicted.")
        return b""
    from fstsp_planner.formats.pictures.fit import render

    return render(fit, path.suffix.lower()[1:])


def _report(fit: Fit) -> Iterator[str]:
    yield f"{fit.profile.name}: {fit.profile.description.lower()}."
    yield ""
    yield from aligned([["figure", "value", "source"], *_figures(fit)], left={0, 1, 2})
    yield from ["", *fit.remarks] if fit.remarks else []
    yield ""
    yield from _errors(fit.comparisons, len(fit.flights))
    yield ""
    yield "The logs cannot show:"
    for unknown in fit.unknowns:
        yield from textwrap.wrap(
            f"- {unknown}", _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )


def _figures(fit: Fit) -> Iterator[list[str]]:
    for path, value in values_by_key(fit.profile).items():
        source = fit.sources.get(path) or fit.sources.get(path.partition(".")[0])
        if source and isinstance(value, list):
            yield [path, "", source]
            yield from ([f"  {kg:g} kg", f"{mps:g}", ""] for kg, mps in value)
        elif source and path != "speed.model":
            yield [path, value, source]


def _errors(comparisons: list[Comparison], fitted: int) -> Iterator[str]:
    from fstsp_planner.fit.figures import known
    from fstsp_planner.fit.validation import mean_error

    if fitted < 2:
        yield "The error is not known: that takes two flights, one to fit and one to predict."
    elif untimed := fitted - len(comparisons):
        yield (
            f"The error is not known for {counted(untimed, 'flight')} of {fitted}: over half of "
            "each is bends, slopes, hovers or breaks, which are not timed."
        )
    if not comparisons:
        return
    shown = comparisons
    if len(comparisons) > _MOST_ROWS:
        shown = sorted(comparisons, key=lambda each: -abs(each.time_error))[:_MOST_ROWS]
    which = "Each flight" if shown is comparisons else f"The {_MOST_ROWS} worst flights"
    yield f"{which}, as predicted by a fit that left it out:"
    rows = [["flight", "payload kg", "timed", "flown s", "predicted s", "error"]]
    rows[0] += ["flown Wh", "predicted Wh", "error"]
    for each in shown:
        times = each.share, each.flown_s, each.predicted_s, each.time_error
        numbers = each.payload_kg, *times, each.flown_wh, each.predicted_wh, each.energy_error
        forms = "g", ".0%", ".1f", ".1f", "+.1%", ".2f", ".2f", "+.1%"
        pairs = zip(numbers, forms, strict=True)
        rows.append([each.name, *("-" if math.isnan(n) else format(n, form) for n, form in pairs)])
    energy_errors = known(each.energy_error for each in comparisons)
    yield from aligned([row if energy_errors else row[:6] for row in rows], left={0})
    time_errors = [each.time_error for each in comparisons]
    for subject, errors in (("time", time_errors), ("energy", energy_errors)):
        if errors:
            flights, worst = counted(len(errors), "flight"), max(errors, key=abs)
            yield (
                f"Mean error in {subject}: {mean_error(errors):.1%} over {flights} left out; "
                f"the worst is {worst:+.1%}."
            )
