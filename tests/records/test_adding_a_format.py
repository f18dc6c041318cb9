"""The manual's example of a new file format."""

import re
import textwrap
from types import ModuleType

import pytest
from support.helpers import DAY, NS, ROOT, near

import steeringdesign as sd
from steeringdesign.records.io import formats


def example(language):
    page = (ROOT / "docs/reference/formats.md").read_text()
    [block] = re.findall(rf"```{language}\n(.*?)```", page, re.S)
    return textwrap.dedent(block)


@pytest.fixture(autouse=True)
def my_counter(monkeypatch):
    module = ModuleType("my_counter")
    exec(example("py"), vars(module))
    workbooks, *others = formats.FORMATS
    monkeypatch.setattr(formats, "FORMATS", [workbooks, module, *others])


def test_the_example_reads_its_log(tmp_path):
    path = tmp_path / "counter.log"
    path.write_text(example("text"))
    record = sd.read_record(path)
    assert record.notes[0].startswith("Read a log of my counter")
    assert record.phase == near([1.5 * NS, 2.5 * NS, 4 * NS], 1e-12)
    assert (record.start_mjd, record.interval) == (60000, DAY)


def test_the_example_leaves_an_empty_file_to_the_others(tmp_path):
    path = tmp_path / "empty"
    path.touch()
    with pytest.raises(ValueError, match="no measurements"):
        sd.read_record(path)
