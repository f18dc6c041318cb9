"""Test `advise` on real records: advise at many past dates, and judge the next 300 readings.

Set STEERINGDESIGN_RECORDS to a folder with the records named below. It takes a few minutes.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

import steeringdesign as sd

RECORDS = {  # how to read each, and at how many dates to advise
    "wsrt2gps.clk": ({}, 12),
    "time_gbt.dat": ({}, 12),
    "time_pks.dat": ({}, 12),
    "obspm2gps.clk": ({}, 12),
    "utcraus.txt": ({"unit": "ns"}, 6),
    "ptb2tai.clk": ({}, 1),
}
AHEAD = 300  # readings
CAP = 1.5
CLOSE = 1.5


def trials(record, dates):
    """Yield each date's MJD, its advice, and the readings that its policy then gave."""
    readings = np.flatnonzero(~np.isnan(record.phase))
    for at in np.linspace(min(600, len(readings) // 2), len(readings) - AHEAD, dates).astype(int):
        split, last = readings[at], readings[at + AHEAD - 1]
        advice = sd.advise(record.between(None, record.mjd[split - 1]), max_hump=CAP)
        # Outliers and phase steps are removed, as an operator would. Frequency jumps stay.
        cleaned = record.between(None, record.mjd[last]).cleaned().cleaned().cleaned()
        run = sd.replay(cleaned.between(record.mjd[advice.start], None), advice.loop, advice.policy)
        yield record.mjd[split], advice, run.offset[split - advice.start :]


def main(names):
    warnings.filterwarnings("ignore", ".*rows")  # of those that do not fit the daily grid
    rows = []
    for name in names:
        options, dates = RECORDS[name]
        record = sd.read_record(Path(os.environ["STEERINGDESIGN_RECORDS"]) / name, **options)
        for mjd, advice, offsets in trials(record, dates):
            ratio = np.sqrt(np.nanmean(offsets**2)) / advice.rms_offset
            low, high = advice.accuracy_range
            in_range = low <= np.nanstd(offsets) <= high
            rows.append((advice.trusted, 1 / CLOSE <= ratio <= CLOSE, ratio > CLOSE, in_range))
            verdict = "trusted" if advice.trusted else advice.warnings[0][:50]
            promised = f"promised {advice.rms_offset * 1e9:7.2f} ns"
            print(f"{name:14} {mjd:6.0f}  {promised}  × {ratio:6.2f}  {verdict}", flush=True)
    table = np.array(rows)
    for label, part in {"all": table, "trusted": table[table[:, 0]]}.items():
        close, worse, inside = part[:, 1:].sum(axis=0)
        print(
            f"{label}: of {len(part)}, {close} within a factor of {CLOSE}, {worse} worse than "
            f"that, and {inside} in range"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or RECORDS)
