"""The examples in the docstrings, the README and the manual."""

import doctest
import importlib
import json
import pkgutil
import re
import shlex
import shutil
from dataclasses import asdict

import pytest
import sympy
from support.helpers import ROOT

import steeringdesign as sd
from steeringdesign.cli import main
from steeringdesign.cli.json_output import family_and_parameters

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = sorted((ROOT / "docs").glob("*.md"))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.fixture
def synthetic_log(tmp_path, monkeypatch):
    """The shipped log, where a clone has it and in place of the logs that other examples read."""
    (tmp_path / "notebooks").mkdir()
    for name in ("notebooks/synthetic_clock.csv", "clock.csv", "utcraus.txt"):
        shutil.copy(ROOT / "notebooks/synthetic_clock.csv", tmp_path / name)
    (tmp_path / "applied.txt").write_text(blocks(ROOT / "docs/steering.md", "text")[0])
    loop = sd.paper.loop().replace(estimator="kalman")
    design = {"loop": asdict(loop), "policy": family_and_parameters(sd.paper.policies()["LQG"])}
    (tmp_path / "advice.json").write_text(json.dumps(design))
    monkeypatch.chdir(tmp_path)


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(sd.__path__, "steeringdesign.")]
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"sd": sd}) for name in names
    ]
    assert (
        sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_print_what_their_comments_say(page, synthetic_log, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(compile(code, page.name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert printed
    for expected in re.findall(r"^print\(.*  # (.*)$", code, re.M):
        assert expected in printed


def test_the_readme_shows_the_formula_that_it_prints(capsys):
    readme = ROOT / "README.md"
    exec(blocks(readme, "python")[0], {})
    assert capsys.readouterr().out == blocks(readme, "text")[0]


@pytest.mark.parametrize(
    "line",
    sorted(
        {
            line
            for page in PAGES
            for b in blocks(page, "sh")
            for line in b.splitlines()
            if line.startswith("steeringdesign ")
        }
    ),
)
def test_command_examples(line, synthetic_log):
    assert main(shlex.split(line)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_guide_is_short_and_each_page_opens_with_an_example():
    assert sum(len(page.read_text().split()) for page in GUIDE) < 10_000
    for page in GUIDE:
        assert "```" in "".join(page.read_text().splitlines()[:8]), page.name


def test_the_api_page_gives_each_name_one_task():
    page = (ROOT / "docs/reference/api.rst").read_text()
    listed = " ".join(re.findall(r"^\.\. task::(.*?)\n\n", page, re.M | re.S)).split()
    assert sorted([*listed, "DAY", "paper", "symbolic"]) == sorted(sd.__all__)


def test_the_equation_map_names_real_functions():
    table = (ROOT / "docs/reference/equations.md").read_text()
    names = re.findall(r"`([\w.]+)[^`]*`", table)
    assert len(names) > 30
    for name in names:
        item = sd
        for part in name.split("."):
            assert hasattr(item, part) or part in item.__dataclass_fields__, name
            item = getattr(item, part, None)


def test_the_shipped_log_is_the_simulation_that_it_says_it_is():
    record = sd.read_record(ROOT / "notebooks/synthetic_clock.csv")
    loop = sd.paper.loop().replace(measurement_noise=1e-9)
    readings = sd.simulate(loop, sd.FreeRunning(), 1000).reading
    assert abs(record.phase - readings).max() < 0.006e-9  # it is rounded to 0.01 ns


def test_the_page_on_deriving_names_every_derivation():
    text = (ROOT / "docs/deriving.md").read_text()
    for name in sd.symbolic.__all__:
        is_symbol = isinstance(getattr(sd.symbolic, name), sympy.Symbol)
        assert f"`{name}`" in sd.symbolic.__doc__ if is_symbol else name in text, name
