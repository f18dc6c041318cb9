"""Copy the tutorial notebooks into a folder, overwriting nothing."""

import argparse
from pathlib import Path

from .output import prepare, show

_BESIDE = ("README.md", "drawing.py")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put them")


def run(options: argparse.Namespace) -> None:
    """Copy those that are not there yet."""
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package, and a clone beside it.
    source = (
        package / "tutorials" if (package / "tutorials").is_dir() else package.parent / "notebooks"
    )
    files = sorted(
        path for path in source.iterdir() if path.suffix == ".ipynb" or path.name in _BESIDE
    )
    prepare(options.folder, ())
    kept = []
    for path in files:
        try:
            with (options.folder / path.name).open("xb") as copy:
                copy.write(path.read_bytes())
        except FileExistsError:
            kept.append(path.name)
    lines = [f"Copied {len(files) - len(kept)} files to {options.folder}."]
    if kept:
        lines.append(f"Kept the ones already there: {', '.join(kept)}.")
    show("\n".join([*lines, f"Open them with: jupyter lab {options.folder}"]))
