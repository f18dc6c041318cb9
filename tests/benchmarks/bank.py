"""Advise on a bank of synthetic logs, and score each piece of advice on fresh data.

python tests/benchmarks/bank.py [KIND ...] [--seeds N] [--first-seed N] [--jobs N]
"""

import argparse
import math
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

os.environ["TQDM_DISABLE"] = "1"
sys.path.append(str(Path(__file__).parents[1]))

from support.bank import KINDS, Case

RMS_LIMIT = 1.5  # times the promised rms
HUMP_LIMIT = 1.2  # times the cap
HEADING = (
    f"{'kind':20} seed clock trusted {'promised/s':>10} {'delivered/':>10} {'hump':>8}  cap seconds"
)


@dataclass
class Outcome:
    """One piece of advice and its score. The figures are NaN if `advise` refused the log."""

    kind: str
    seed: int
    given_clock: bool
    should_be_trusted: bool
    cap: float | None
    trusted: bool = False
    promised: float = math.nan  # s
    ratio: float = math.nan  # delivered over promised
    hump: float = math.nan
    seconds: float = math.nan  # that `advise` took
    reason: str = ""  # why it is not trusted

    def __str__(self):
        return (
            f"{self.kind:20} {self.seed:4} {'given' if self.given_clock else '-':5} "
            f"{'yes' if self.trusted else 'no':7} {self.promised:10.3g} {self.ratio:10.3g} "
            f"{self.hump:8.3g} {self.cap or '-':>4} {self.seconds:7.1f} {self.reason[:70]}"
        ).rstrip()


def outcome_of(case, give_clock):
    should_be_trusted = case.sound and (give_clock or not case.hidden)
    outcome = Outcome(case.kind, case.seed, give_clock, should_be_trusted, case.cap)
    started = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            advice = case.advise(give_clock)
    except ValueError as error:
        outcome.reason = f"ValueError: {error}"
        return outcome
    finally:
        outcome.seconds = time.perf_counter() - started

    score = case.score(advice)
    outcome.trusted, outcome.promised, outcome.hump = advice.trusted, advice.rms_offset, score.hump
    outcome.ratio = score.rms_as_read / advice.rms_offset
    if not advice.trusted:
        outcome.reason = advice.warnings[0]
    return outcome


def outcomes_of(task):
    """Advise on one log, and again with its clock if that is hidden."""
    case = Case(*task)
    return [outcome_of(case, given) for given in ((False, True) if case.hidden else (False,))]


def worst(values):
    return f"{max(values):.2f}" if values else "–"


def print_table(outcomes):
    groups = {}
    for outcome in outcomes:
        name = outcome.kind.replace("_", " ") + (", clock given" if outcome.given_clock else "")
        groups.setdefault(name, []).append(outcome)
    print("| kind | logs | trusted | worst delivered / promised | worst hump / cap |")
    print("| --- | --- | --- | --- | --- |")
    for name, group in groups.items():
        trusted = [each for each in group if each.trusted]
        ratio = worst([each.ratio for each in trusted])
        hump = worst([each.hump / each.cap for each in trusted if each.cap])
        print(f"| {name} | {len(group)} | {len(trusted)} | {ratio} | {hump} |")


def print_totals(outcomes):
    trusted = [each for each in outcomes if each.trusted]
    capped = [each for each in trusted if each.cap]
    sound = [each for each in outcomes if each.should_be_trusted]
    # Written so that a NaN counts as a failure.
    over_promise = sum(not each.ratio <= RMS_LIMIT for each in trusted)
    over_cap = sum(not each.hump <= HUMP_LIMIT * each.cap for each in capped)
    accepted = sum(each.trusted for each in sound)
    share = f" ({accepted / len(sound):.0%})" if sound else ""
    print(f"Trusted, and over {RMS_LIMIT} times the promised rms: {over_promise} of {len(trusted)}")
    print(f"Trusted, and over {HUMP_LIMIT} times the cap: {over_cap} of {len(capped)}")
    print(f"Sound logs trusted, given a hidden clock: {accepted} of {len(sound)}{share}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--seeds", type=int, default=4, help="logs of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    if unknown := [kind for kind in arguments.kinds if kind not in KINDS]:
        parser.error(f"no kind {unknown[0]}: choose from {', '.join(KINDS)}")

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    tasks = [(kind, seed) for kind in arguments.kinds or KINDS for seed in seeds]
    outcomes = []
    print(HEADING, flush=True)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for found in (pool.map if arguments.jobs > 1 else map)(outcomes_of, tasks):
            print(*found, sep="\n", flush=True)
            outcomes += found
    print()
    print_table(outcomes)
    print()
    print_totals(outcomes)


if __name__ == "__main__":
    main()
