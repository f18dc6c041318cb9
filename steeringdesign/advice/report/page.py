"""The page: its sections in order, and the pieces of HTML that they are made of."""

import base64
import math
import os
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NewType

from ... import __version__
from ...metrics import format_hump
from ...records import Record
from ...records.record import epoch_name
from ...units import format_offset
from ..thresholds import CLOSE
from ..walk_forward import Trial
from .figures import bounds_near, draw_backtest, draw_frontier, draw_record, png
from .summary import AdviceSummary

_METHOD = (
    "A servo's logged corrections are taken back out of the record, and rare faults are removed "
    "from a copy. Faults that keep recurring stay in. A noise model is fitted to the latest "
    "stretch that behaves as one clock, and the policy is tuned on it for the least offset under "
    "the cap. The promise is what that policy then delivers in a rehearsal on the stretch. The "
    "whole method is repeated at past dates, and how far those promises missed sets the likely "
    "range. The advice holds only while the clock and its reference behave as they did in the "
    "stretch used."
)
_TERMS = (
    "Offsets are clock minus reference, and σ is a standard deviation. A figure as read is what a "
    "counter will show, its own errors included. The true offset leaves those errors out, and is "
    "known only through the model. The hump is the largest ratio of the steered to the "
    "free-running overlapping Allan deviation (oADEV). Holdover is the rms offset that long after "
    "the readings stop. The brackets after each figure say what it rests on."
)

Html = NewType("Html", str)

# A second guard: the browser runs nothing and fetches nothing, whatever the page holds.
_SECURITY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Control characters, and those that reverse the direction of the text after them.
_UNSEEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_STYLE = """
body { max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a; background: white;
       font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 1.25rem; margin: 0 0 1rem; padding: 0.7rem 1rem; border-left: 0.5rem solid; }
h1.trusted { border-color: #009E73; background: #e8f6f1; }
h1.untrusted { border-color: #D55E00; background: #fcefe5; }
h2 { font-size: 1.2rem; margin: 2rem 0 0.6rem; border-bottom: 1px solid #999; }
h3 { font-size: 1rem; margin: 1.1rem 0 0.3rem; }
ul { margin: 0.3rem 0; padding-left: 1.3rem; }
table { border-collapse: collapse; width: 100%; margin: 0.6rem 0; }
th, td { padding: 0.25rem 0.8rem 0.25rem 0; border-bottom: 1px solid #ddd; text-align: left;
         vertical-align: top; }
th { font-weight: 600; }
th[scope=row] { width: 36%; }
figure { margin: 0.8rem 0; }
img { display: block; width: 100%; }
figcaption { font-size: 0.9rem; color: #444; }
pre { padding: 0.7rem; border: 1px solid #ddd; background: #f6f6f6; font-size: 0.85rem;
      white-space: pre-wrap; }
@page { margin: 18mm; }
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 10pt; }
  h2, h3 { break-after: avoid; }
  figure, table, li, pre { break-inside: avoid; }
}
"""


def write_page(advice: AdviceSummary, target: Path) -> None:
    """Write advice as one HTML page, with its figures embedded and no script.

    The page holds no date of writing, so the same advice gives the same page. A file that is
    already at `target` is replaced.
    """
    body = [
        *verdict_section(advice),
        *record_section(advice),
        *fit_section(advice),
        *frontier_section(advice),
        *backtest_section(advice),
        *settings_section(advice),
        *method_section(),
    ]
    # A file's name can hold bytes that are no text. They are shown as escapes.
    target.write_bytes(document("Steering advice", body).encode("utf-8", "backslashreplace"))


def writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be written, before the slow drawing."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path must be a file name such as "report.html", not {path!r}')
    target, given = Path(path).expanduser(), os.fspath(path)
    problem = f"cannot write the report to {given!r}"
    if target.is_dir() or given.endswith(("/", os.sep)):
        raise ValueError(f"{problem}: that is a folder, so add a name such as report.html")
    if not target.parent.is_dir():
        raise ValueError(f"{problem}: there is no folder {str(target.parent)!r}, so make it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"{problem}: you may not write there, so choose another place")
    return target


# The sections, in order


def verdict_section(advice: AdviceSummary) -> list[Html]:
    """Give the verdict, the summary, and all that qualifies them."""
    said_below = {*advice.warnings, *advice.actions}
    remarks = [remark for remark in advice.remarks if remark not in said_below]
    trust = {"class": "trusted" if advice.trusted else "untrusted"}
    return [
        element("h1", advice.title, **trust),
        element("p", f"Steering advice from steeringdesign {__version__}."),
        facts(advice.rows),
        *(element("p", remark) for remark in remarks),
        bullets("Warnings", advice.warnings),
        bullets("What was done to the record", advice.actions or ["Nothing: all of it was used."]),
        bullets("The record's own notes", advice.record.notes),
    ]


def record_section(advice: AdviceSummary) -> list[Html]:
    """Show the record, its events and the stretch used."""
    caption = (
        "Top: the readings, with triangles for any that lie off the scale. Middle: the events "
        "found in them. Bottom: the stretch that was fitted. The straight line is taken out for "
        "this picture only."
    )
    if advice.record.steered:
        caption += (
            " A servo was steering this clock, so the log itself was not fitted: the fit is of "
            "the free clock, rebuilt from the logged corrections."
        )
    picture = png(lambda canvas: draw_record(canvas, advice), 6.2)
    return [
        element("h2", "The record"),
        facts(advice.record._rows()),
        figure(picture, "Offset against time, with the events and the stretch used", caption),
    ]


def fit_section(advice: AdviceSummary) -> list[Html]:
    """Show the model against the stretch's stability."""
    picture = png(lambda canvas: advice.fit.plot(canvas.subplots()), 3.6)
    caption = "The stretch's oADEV and the model. The table gives standard uncertainties."
    return [
        element("h2", "The fit"),
        figure(picture, "Allan deviation against averaging time, measured and fitted", caption),
        facts(advice.fit._rows()),
        *(element("p", remark) for remark in advice.fit._remarks()),
    ]


def frontier_section(advice: AdviceSummary) -> list[Html]:
    """Show what another cap would gain or cost."""
    bounds = bounds_near(advice)
    picture = png(lambda canvas: draw_frontier(canvas, advice, bounds), 3.2)
    caption = (
        "The least true offset that a linear policy can reach under each cap on the hump, by the "
        "fitted model. The lines between the points only guide the eye."
    )
    if advice.max_hump is None:
        caption += " No cap was asked for, so the policy was tuned for accuracy alone."
    cells = [
        format_offset(one) if math.isfinite(one) else "out of reach" for one in bounds.values()
    ]
    return [
        element("h2", "The frontier"),
        figure(picture, "The bound on the offset against the hump, with the policy", caption),
        table(["cap", *(f"{cap:g}" for cap in bounds)], [["bound", *cells]]),
    ]


def backtest_section(advice: AdviceSummary) -> list[Html]:
    """Set each past promise against what was delivered."""
    heading = element("h2", "The backtest")
    if not advice.backtest:
        text = "The record is too short for any past trial, so the promise has not been tested."
        return [heading, element("p", text)]
    picture = png(lambda canvas: draw_backtest(canvas, advice), 3.0)
    caption = (
        "Each trial took advice from the readings before its date alone, and replayed that policy "
        "on those that followed, without their rare faults. A promise is kept if the σ delivered "
        f"is within a factor of {CLOSE:g} of it, either way, and the rms is no worse than that."
    )
    trials = dict(enumerate(advice.backtest, 1))
    headings = ["trial", "judged on", "promised", "delivered", "ratio", "hump as read", "result"]
    rows = [[str(number), *_trial_row(advice.record, trial)] for number, trial in trials.items()]
    failures = [f"Trial {number}: {one.failure}." for number, one in trials.items() if one.failure]
    return [
        heading,
        figure(picture, "Promised and delivered accuracy in each past trial", caption),
        table(headings, rows),
        bullets("Why trials failed", failures),
    ]


def _trial_row(record: Record, trial: Trial) -> list[str]:
    span = f"{epoch_name(record, trial.split)} to {epoch_name(record, trial.stop - 1)}"
    if trial.promised is None or trial.delivered is None:
        return [span, "–", "–", "–", "–", "failed"]
    return [
        span,
        format_offset(trial.promised),
        format_offset(trial.delivered),
        f"{trial.ratio:.2f}",
        "–" if trial.hump is None else format_hump(trial.hump),
        "kept" if trial.kept else "missed",
    ]


def settings_section(advice: AdviceSummary) -> list[Html]:
    """Give what to paste into the device, and the Python."""
    parts = [element("h2", "The settings")]
    if not advice.trusted:
        parts.append(element("p", f"These settings are NOT TRUSTED. {advice.warnings[0]}"))
    if advice.device is not None and advice.settings is not None:
        device = advice.device
        parts += [
            element("h3", f"For {device.paste_into or device.name}"),
            element("pre", "\n".join(device.lines(advice.settings))),
            element("p", f"From reading to clock: {advice.transfer}."),
            element("p", device.caution),
        ]
    return [*parts, element("h3", "In Python"), element("pre", advice.python)]


def method_section() -> list[Html]:
    """State the method and the terms."""
    return [element("h2", "The method"), element("p", _METHOD), element("p", _TERMS)]


# Pieces of HTML. Every function that takes text escapes it, so text stays text.


def document(title: str, body: Iterable[Html]) -> str:
    """Return a whole page."""
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_SECURITY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>",
        "</head>",
        "<body>",
        *filter(None, body),
        "</body>",
        "</html>\n",
    ]
    return "\n".join(lines)


def element(tag: str, text: str, **attributes: str) -> Html:
    """Return an element that holds only text."""
    listed = "".join(f' {name}="{_plain(value)}"' for name, value in attributes.items())
    return Html(f"<{tag}{listed}>{_plain(text)}</{tag}>")


def bullets(title: str, items: Sequence[str]) -> Html:
    """Return a list under a small heading, or nothing if there are no items."""
    if not items:
        return Html("")
    listed = "\n".join(element("li", item) for item in items)
    return Html(f"{element('h3', title)}\n<ul>\n{listed}\n</ul>")


def facts(rows: Iterable[Sequence[str]]) -> Html:
    """Return a table of names and their values."""
    return _table(element("th", name, scope="row") + element("td", value) for name, value in rows)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Return a table with a heading for each column."""
    top = "".join(element("th", heading, scope="col") for heading in headings)
    return _table([top, *("".join(element("td", cell) for cell in row) for row in rows)])


def figure(png: bytes, description: str, caption: str) -> Html:
    """Return an embedded picture. The `description` is for those who cannot see it."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image = f'<img alt="{_plain(description)}" src="{source}">'
    return Html(f"<figure>\n{image}\n{element('figcaption', caption)}\n</figure>")


def _table(rows: Iterable[str]) -> Html:
    listed = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return Html(f"<table>\n{listed}\n</table>")


def _plain(text: str) -> str:
    return escape(_UNSEEN.sub(lambda found: ascii(found[0]).strip("'"), text))
