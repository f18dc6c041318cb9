"""Run the reproduce command: write the paper's table and figures."""

import argparse

from .. import paper
from ..units import NS
from . import figure_options
from .output import prepare, show

_FIGURES = {"offsets": paper.plot_offsets, "oadev": paper.plot_stability}
_TABLE = "accuracy.csv"
_FILES = [_TABLE, *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf"))]


def run(options: argparse.Namespace) -> None:
    """Print the table and write the files."""
    figure_options.check(options)
    prepare(options.out, _FILES)
    result = paper.accuracy_table()
    show(result)
    (result.table / NS).add_suffix("_ns").to_csv(options.out / _TABLE, float_format="%.6g")
    with figure_options.journal_style(options):
        for name, draw in _FIGURES.items():
            ax = draw()
            figure_options.resize(ax, options)
            figure_options.save(ax, options.out / f"{name}.png", options.out / f"{name}.pdf")
    show(f"Wrote {', '.join(_FILES)} in {options.out}.")
