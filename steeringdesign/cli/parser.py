"""The flags of every command, and their help.

So that help and mistakes are answered at once, this imports no more of the library than
`_display`, and `values`, which reads what the flags are given.
"""

import argparse
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._display import spelled_for
from . import values

# The library's lists of names, repeated here because importing the library is slow.
# tests/cli/test_start_up.py checks that they agree.
DEVICES = ("linuxptp", "prs10", "lars", "loop")
ESTIMATORS = ("kalman", "difference", "true_state")
FAMILIES = ("LQG", "BB", "SMC", "PI", "compensator")
TIME_FORMATS = (
    "mjd",
    "unix",
    "date",
    "spreadsheet",
    "ns",
    "us",
    "ms",
    "s",
    "min",
    "h",
    "d",
    "none",
)

NOISES = {
    "white_fm": "white frequency noise σ₁, √s: its Allan deviation at 1 s",
    "random_walk_fm": "random-walk frequency noise σ₂, 1/√s",
    "flicker_fm": "flicker floor of the Allan deviation",
    "drift": "change in fractional frequency per second",
}

DEFAULT_DPI = 300


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = _Parser(prog="steeringdesign", description="Design the loop that steers a clock.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags in COMMANDS.items():
        add_flags(commands.add_parser(name, help=add_flags.__doc__, description=add_flags.__doc__))
    return parser


def flag(name: str) -> str:
    """Spell an argument's name as its flag."""
    return "--" + name.replace("_", "-")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -1e-21 and -5ns

    def format_help(self) -> str:
        return spelled_for(sys.stdout, super().format_help())

    def error(self, message: str) -> NoReturn:
        self.exit(2, spelled_for(sys.stderr, f"{self.prog}: error: {message} (see --help)\n"))


# The commands. Each function declares one's flags, and its docstring is that command's help.


def _reproduce(parser: argparse.ArgumentParser) -> None:
    """Reproduce the paper's accuracy table and its two figures."""
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="where to write (default: results)",
    )
    _add_figure(parser)


def _phase_plane(parser: argparse.ArgumentParser) -> None:
    """Draw bang-bang against sliding mode in the phase plane, for the paper's gains or yours."""
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="PATH",
        help="a folder (default: results), a .png, .pdf or .svg file, or a .gif for a film",
    )
    add("--bb-gain", type=float, metavar="K", help="bang-bang's drift, 1/s")
    add("--smc-gain", type=float, metavar="K", help="sliding mode's drift, 1/s")
    add("--decay-rate", type=float, metavar="RATE", help="sliding mode's λ, 1/s")
    add(
        "--boundary-layer",
        type=float,
        metavar="Y",
        help="sliding mode's layer, a fractional frequency",
    )
    add(
        "--initial-offset",
        type=values.duration,
        metavar="T",
        help="the first start's offset, as 50ns",
    )
    add("--initial-frequency", type=float, metavar="Y", help="its fractional frequency error")
    add("--starts", type=int, metavar="N", help="paths for each policy (default: about 6; film: 1)")
    add("--steps", type=int, metavar="N", help="each path's length (default: until it settles)")
    add("--overlay", action="store_true", help="one plane, not two side by side")
    add("--cloud", action="store_true", help="add a noisy run's states")
    add("--zoom", action="store_true", help="close in on the final cycle")
    _add_clock(parser)
    _add_steering(parser)
    _add_figure(parser)


def _design(parser: argparse.ArgumentParser) -> None:
    """Print the gains, poles, margins and accuracy of a linear design, or of your own PI servo."""
    add = parser.add_argument
    add("--phase-weight", type=float, metavar="Q1", help="1/s² (default: 1/τ²)")
    add("--frequency-weight", type=float, metavar="Q2", help="(default: 1)")
    add("--steer-weight", type=float, metavar="R", help="(default: 100, or 100τ² for a drift)")
    add(
        "--time-constant",
        type=values.duration,
        metavar="T",
        help="critical damping, in place of weights",
    )
    add("--knob", choices=("frequency", "drift"), help="what a command sets (default: frequency)")
    add("--latex", action="store_true", help="print only the gains' formula and values, as LaTeX")
    _add_servo(parser)
    _add_clock(parser)
    _add_steering(parser)
    parser.epilog = "τ is the time between steers. With no noise levels, the loop is the paper's."


def _advise(parser: argparse.ArgumentParser) -> None:
    """Recommend a policy for a recorded clock, and test that advice on the record's past."""
    add = parser.add_argument
    add_files(parser, "a free clock's record or a servo's log")
    _add_cap(parser)
    _add_family(parser, "the family to tune (default: the compensator or, on a schedule, LQG)")
    add("--device", choices=DEVICES, help="tune a PI for this, and print its settings")
    _add_pi_limits(parser)
    add("--json", action="store_true", help="print JSON, in SI units")
    add("--out", type=Path, metavar="PAGE.html", help="write a self-contained report")
    _add_data_sheet(parser)
    _add_steering(parser)
    add_record(parser, cleaning=False)


def _replay(parser: argparse.ArgumentParser) -> None:
    """Read a record, fit its noise, and show what each tuned policy would have done."""
    add_files(parser, "an unsteered clock's record")
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write figures and CSV here")
    _add_cap(parser)
    _add_families(parser, default="LQG, BB and SMC")
    _add_steering(parser)
    add_record(parser)
    _add_figure(parser)


def _tune(parser: argparse.ArgumentParser) -> None:
    """Tune every family for a clock, given by its noise levels or a record, against the bound."""
    add = parser.add_argument
    add_files(parser, "a record to fit", required=False)
    _add_cap(parser)
    _add_families(parser, default="all or, with --device, PI")
    add("--order", type=int, metavar="N", help="most poles of the compensator beyond a PI's")
    add("--device", choices=DEVICES, help="tune the PI for this, and print its settings")
    _add_pi_limits(parser)
    add("--json", action="store_true", help="print JSON, in SI units")
    _add_clock(parser)
    _add_steering(parser)
    add_record(parser)


def _steer(parser: argparse.ArgumentParser) -> None:
    """Give the correction to set now, from the readings and the corrections really applied."""
    add = parser.add_argument
    add_files(parser, "the steered clock's readings")
    add(
        "--corrections",
        type=Path,
        metavar="FILE",
        help="a date and the total set then, a line each",
    )
    add("--design", type=Path, metavar="FILE", help="the output of advise --json or tune --json")
    _add_family(parser, "which of tune's policies to use (default: the best)")
    add(
        "--at",
        type=values.date,
        metavar="DATE",
        help="when you will steer: an MJD, an ISO date or now (default: the delay after the last "
        "reading)",
    )
    add("--json", action="store_true", help="print JSON, in SI units")
    group = parser.add_argument_group("a policy, in place of --design")
    _add_pi(group)
    add = group.add_argument
    add("--phase-gain", type=float, metavar="G1", help="on the estimated offset, 1/s")
    add("--frequency-gain", type=float, metavar="G2", help="on the estimated frequency")
    add("--time-constant", type=values.duration, metavar="T", help="of critical damping")
    _add_clock(parser)
    _add_steering(parser)
    add_record(parser, cleaning=False)


def _notebooks(parser: argparse.ArgumentParser) -> None:
    """Copy the tutorial notebooks into a folder, overwriting nothing."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put them")


COMMANDS = {
    "reproduce": _reproduce,
    "phase-plane": _phase_plane,
    "design": _design,
    "advise": _advise,
    "replay": _replay,
    "tune": _tune,
    "steer": _steer,
    "notebooks": _notebooks,
}


# Groups of flags


def _add_clock(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the clocks' noise."""
    group = _add_noises(parser, "the clock")
    group.add_argument(
        "--alpha", type=float, help="the reference's noise as a fraction of the clock's"
    )
    group.add_argument(
        "--measurement-noise", type=values.duration, metavar="T", help="rms of a reading, as 2ns"
    )


def _add_data_sheet(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the noise of a recorded clock."""
    _add_noises(parser, "the clock's data sheet, if its readings hide its own noise")


def _add_noises(parser: argparse.ArgumentParser, title: str) -> Any:
    group = parser.add_argument_group(title)
    for name, meaning in NOISES.items():
        group.add_argument(flag(name), type=float, metavar="X", help=meaning)
    group.add_argument(
        "--allan",
        type=values.allan,
        action="extend",
        metavar="T:ADEV,...",
        help="a data sheet's Allan deviations, as 1s:3e-11,100s:3e-12, in place of noise levels",
    )
    return group


def _add_steering(parser: argparse.ArgumentParser) -> None:
    """Add the flags for how the clock is read and steered; these go with a record too."""
    group = parser.add_argument_group("the readings and the steering")
    group.add_argument(
        "--interval",
        type=values.duration,
        metavar="T",
        help="time between readings, as 1d, 15min or 3600",
    )
    group.add_argument(
        "--readings-per-steer", type=int, metavar="N", help="steer every N-th interval (default: 1)"
    )
    group.add_argument(
        "--measurement-wander",
        type=values.wander,
        action="append",
        metavar="RMS,T",
        help="a slow error of the readings, and its correlation time, as 5ns,1h; may be repeated",
    )
    group.add_argument("--estimator", choices=ESTIMATORS, help="how the frequency is learnt")
    group.add_argument(
        "--delay", type=int, metavar="N", help="intervals between a reading and its use"
    )
    group.add_argument(
        "--max-step", type=float, metavar="Y", help="largest frequency change an interval"
    )
    group.add_argument("--resolution", type=float, metavar="Y", help="smallest frequency change")
    group.add_argument(
        "--max-correction", type=float, metavar="Y", help="largest total frequency correction"
    )
    group.add_argument(
        "--outlier-limit",
        type=float,
        metavar="N",
        help="set aside a reading this many standard deviations from the expected one",
    )
    group.add_argument(
        "--acquisition",
        action=argparse.BooleanOptionalAction,
        help="pull the clock in before the policy takes over, and again after an upset; "
        "advise does so by default, except for a device",
    )


def add_files(parser: argparse.ArgumentParser, what: str, *, required: bool = True) -> None:
    """Add the record's files; `what` says which kind of record the command takes."""
    parser.add_argument(
        "files",
        type=Path,
        nargs="+" if required else "*",
        metavar="FILE",
        help=f"{what}, in one file or several",
    )


def add_record(parser: argparse.ArgumentParser, *, cleaning: bool = True) -> None:
    """Add the flags for reading and choosing, and any for `cleaning` and fitting."""
    add = parser.add_argument_group("reading the file").add_argument
    yes_or_no = argparse.BooleanOptionalAction
    add("--quantity", choices=("phase", "frequency"), help="what the values are")
    add("--unit", help="s, ms, us, ns, ps, fractional, ppm, ppb or Hz")
    add("--nominal", type=float, metavar="HZ", help="nominal frequency of values in Hz")
    add("--column", type=values.column, help="column of values: its heading, or its number from 0")
    add("--select", metavar="NAME", help="which clock, satellite, channel, code or laboratory")
    add("--wrap", type=values.duration, metavar="T", help="the counter's range, as 1s or 100ns")
    add("--time-zone", metavar="ZONE", help="the zone of local times, as Europe/Berlin")
    add("--time-format", choices=TIME_FORMATS, help="what the time tags are")
    add("--day-first", action=yes_or_no, help="whether 01/02/2026 is the first of February")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--flip-sign", action="store_true", help="the file holds reference minus clock")
    add(
        "--correction-column",
        type=values.column,
        metavar="COLUMN",
        help="column of a servo's total correction, such as a DAC code",
    )
    add(
        "--correction-scale",
        type=float,
        metavar="Y",
        help="the fractional frequency that one unit of the correction adds",
    )
    add("--zero-is-gap", action=yes_or_no, help="whether an exact 0 marks a gap")
    add = parser.add_argument_group("choosing from the record").add_argument
    add("--from", dest="first_mjd", type=float, metavar="MJD", help="first date to use")
    add("--to", dest="last_mjd", type=float, metavar="MJD", help="last date to use")
    add("--steer-every", type=values.duration, metavar="T", help="resample to this longer interval")
    add("--average", action="store_true", help="resample by averaging, not by picking")
    if cleaning:
        add("--clean", action="store_true", help="remove outliers and phase steps")
        add("--longest-clean", action="store_true", help="keep the longest span without any")
        add("--flicker", action="store_true", help="fit a flicker floor, called for or not")


def _add_cap(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the cap on the hump."""
    meaning = "largest ratio of steered to free-running oADEV, or none (default: 1.5)"
    parser.add_argument("--max-hump", type=values.hump, default=1.5, metavar="H", help=meaning)


def _add_pi_limits(parser: argparse.ArgumentParser) -> None:
    """Add the flags that concern only the tuning of a PI."""
    add = parser.add_argument
    add("--bandwidth", type=values.band, metavar="LOW,HIGH", help="limits on a PI's, in Hz")
    add(
        "--max-peaking", type=float, metavar="DB", help="a PI's greatest gain from reading to clock"
    )
    add(
        "--sync-interval",
        type=values.duration,
        metavar="T",
        help="time between ptp4l's sync messages, which a free_running log does not show",
    )


def _add_family(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add the flag that chooses one family."""
    parser.add_argument("--family", type=_family, choices=FAMILIES, help=meaning)


def _add_families(parser: argparse.ArgumentParser, default: str) -> None:
    """Add the flag that chooses families; `default` describes those that are tuned without it."""
    parser.add_argument(
        "--family",
        type=_family,
        choices=FAMILIES,
        action="append",
        help=f"tune only this family; may be repeated (default: {default})",
    )


def _add_servo(parser: argparse.ArgumentParser) -> None:
    """Add the flags that describe a PI servo."""
    group = parser.add_argument_group("a PI servo to judge, in place of a design")
    _add_pi(group)
    add = group.add_argument
    add("--device", choices=DEVICES, help="the device whose settings you give")
    add(
        "--setting",
        type=values.setting,
        action="append",
        metavar="NAME=VALUE",
        help="one of the device's own settings; may be repeated",
    )


def _add_pi(group: Any) -> None:
    add = group.add_argument
    add("--kp", type=float, metavar="X", help="proportional gain, 1/s")
    add("--ki", type=float, metavar="X", help="integral gain, 1/s²")
    add(
        "--smoothing",
        type=values.duration,
        metavar="T",
        help="time constant of a lag on the readings",
    )


def _add_figure(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the size and resolution of figures."""
    group = parser.add_argument_group("the figures")
    group.add_argument("--width", type=values.width, metavar="W", help="as 86mm, 8.6cm or 3.4in")
    group.add_argument(
        "--dpi",
        type=values.dpi,
        metavar="N",
        help=f"a PNG's dots per inch (default: {DEFAULT_DPI})",
    )


def _family(text: str) -> str:
    """Accept a family's name in either case."""
    return {name.lower(): name for name in FAMILIES}.get(text.lower(), text)
