"""What nbval cannot see: it skips cells that were never run, and all markdown."""

import re

import nbformat
import pytest
from helpers import ROOT

FOLDER = ROOT / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem
)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


@each_notebook
def test_saved_with_its_outputs_in_order(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(o.output_type == "error" or o.get("name") == "stderr" for o in outputs)
    assert path.stat().st_size < 600_000 and path.name in (FOLDER / "README.md").read_text()


@each_notebook
def test_only_sliders_escape_the_comparison(path):
    for cell in cells(path, "code"):
        assert "NBVAL" not in cell.source
        assert bool(cell.metadata.get("tags")) == ("@interact" in cell.source)


@each_notebook
def test_the_folded_solutions_hold(path, monkeypatch):
    """Each runs after the notebook's first cell, and asserts the answer that its text gives."""
    monkeypatch.syspath_prepend(FOLDER)
    text = "\n".join(cell.source for cell in cells(path, "markdown"))
    solutions = re.findall(r"<details>.*?```python\n(.*?)```", text, re.S)
    assert 2 <= len(solutions) <= 3
    for solution in solutions:
        assert "assert " in solution
        exec(f"{cells(path, 'code')[0].source}\n{solution}", {})
