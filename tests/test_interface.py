"""The public interface as a whole. What is pinned here is kept for good: only add to it."""

import argparse
import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
from functools import cached_property

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.helpers import DAY, ROOT

import steeringdesign as sd
from steeringdesign._display import Report
from steeringdesign.advice import backtest
from steeringdesign.advice.walk_forward import Trial
from steeringdesign.cli.parser import COMMANDS
from steeringdesign.symbolic.formula import Formula

EXPORTED = [getattr(sd, name) for name in sd.__all__]  # this loads every result's class
RESULTS = [kind for kind in Report.__subclasses__() if kind not in EXPORTED] + [Formula, Trial]


def public():
    """Each public thing by name, with the members of classes."""
    for prefix, module in (("", sd), ("paper.", sd.paper), ("symbolic.", sd.symbolic)):
        yield from ((prefix + name, getattr(module, name)) for name in module.__all__)
    yield "advice.backtest", backtest
    yield from ((f"results.{name}", None) for name in sd.results.__all__)  # not their constructors
    for kind in [*filter(inspect.isclass, EXPORTED), *RESULTS]:
        names = [name for name in vars(kind) if not name.startswith("_")]
        names += (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        for name in sorted(set(names)):
            if not name.startswith("_"):
                yield f"{kind.__name__}.{name}", getattr(kind, name, None)


def takes_arguments(item):
    return (
        inspect.isroutine(item)
        and not isinstance(item, cached_property)
        or (inspect.isclass(item) and item not in (sd.Run, sd.DivergenceError))
    )


def bare_signature(item):
    found = inspect.signature(item)
    parameters = [
        p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"
    ]
    return found.replace(parameters=parameters, return_annotation=found.empty)


def listing():
    lines = [
        name + (str(bare_signature(item)) if takes_arguments(item) else "")
        for name, item in public()
    ]
    for command, add_flags in COMMANDS.items():
        parser = argparse.ArgumentParser()
        add_flags(parser)
        usage = parser.format_usage()
        lines += [f"steeringdesign {command} {flag}" for flag in re.findall(r"--[a-z-]+", usage)]
    return lines


PINNED = (ROOT / "tests/interface.txt").read_text().splitlines()


def test_everything_public_is_pinned():
    assert [line for line in listing() if line not in PINNED] == []


def parameters_in(line):
    """The parameters of a pinned signature, in order, as (name, kind, default)."""
    scope = {}
    exec(f"def pinned{line[line.index('(') :]}: pass", {**vars(sd.symbolic), "inf": np.inf}, scope)
    found = inspect.signature(scope["pinned"]).parameters.values()
    return [(one.name, one.kind, one.default) for one in found]


def accepts_every_call(new, old):
    """Whether a signature has only grown: by parameters that have defaults, after the old ones."""
    empty, positional = inspect.Parameter.empty, inspect.Parameter.POSITIONAL_OR_KEYWORD
    old_order, new_order = ([one[0] for one in each if one[1] == positional] for each in (old, new))
    return (
        all(one in new for one in old)
        and all(default is not empty for _, _, default in (one for one in new if one not in old))
        and new_order[: len(old_order)] == old_order
    )


def test_every_pinned_line_still_holds():
    today = {line.partition("(")[0]: line for line in listing()}
    for line in PINNED:
        name = line.partition("(")[0]
        assert name in today, line
        if today[name] != line:
            assert accepts_every_call(parameters_in(today[name]), parameters_in(line)), line


@pytest.mark.parametrize(
    "new", ["f(b, a, *, c=1)", "f(a, b, *, c=2)", "f(a, b, *, c=1, d)", "f(a, b)"]
)
def test_a_changed_signature_does_not_pass_for_a_grown_one(new):
    old = parameters_in("f(a, b, *, c=1)")
    assert accepts_every_call(parameters_in("f(a, b, *, c=1, d=None)"), old)
    assert not accepts_every_call(parameters_in(new), old)


def test_every_class_of_result_can_be_imported_from_one_place():
    assert {getattr(sd.results, name) for name in sd.results.__all__} == set(RESULTS)


def test_nothing_else_is_exported():
    others = {
        name
        for name, item in vars(sd).items()
        if not (name.startswith("_") or inspect.ismodule(item))
    }
    assert others == set(sd.__all__) - {"paper", "symbolic"}


def test_every_public_argument_and_field_is_documented():
    for name, item in public():
        if takes_arguments(item):
            text = inspect.getdoc(item)
            assert text, name
            for argument in bare_signature(item).parameters:
                assert re.search(rf"^(\w+, )*\**{argument}(, \w+)*( :|$)", text, re.M), (
                    name,
                    argument,
                )
    for kind in [*RESULTS, sd.Run, sd.Record]:
        for name in (field.name for field in dataclasses.fields(kind) if field.name[0] != "_"):
            assert re.search(rf"\b{name}(, \w+)* :", kind.__doc__), (kind, name)


def test_every_public_function_has_an_example_and_points_onward():
    for name, item in public():
        if inspect.isfunction(item) and item.__qualname__ == item.__name__:
            assert {"See Also", "Examples"} <= set(inspect.getdoc(item).splitlines()), name


@pytest.fixture(scope="module")
def results():
    loop, policies = sd.paper.loop(), sd.paper.policies()
    lqg, run = policies["LQG"], sd.simulate(loop, policies["FRC"], 200)
    record, comparison = (
        sd.Record(run.offset, DAY),
        sd.compare(loop, policies, horizons=[7], seeds=[0, 1]),
    )
    return [
        run, run.oadev(), comparison, comparison.difference("SMC", "BB"),
        record, sd.fit_noise(record), backtest(record, families=["LQG"]),
        sd.advise(record, max_hump=None),
        sd.steer(record, loop.replace(estimator="kalman"), lqg, corrections=0),
        sd.closed_loop(loop, lqg), sd.predict(loop, lqg), sd.phase_plane(loop, lqg),
        sd.compare_phase_planes(loop, {"LQG": lqg}), sd.paper.accuracy_table(),
        sd.sliding_analysis(loop, policies["SMC"]), sd.sliding_analysis(loop, policies["BB"]),
        sd.pole_locus(loop, phase_weight=1, frequency_weight=1, steer_weights=[1e9, 1e12]),
        sd.stability_map(loop, phase_gains=[1e-6, 1e-5], frequency_gains=[0.5, 1]),
        sd.sweep(loop, sd.SlidingMode, steps=5000, decay_rate=[2e-6, 6e-6], gain=[1e-19, 2e-19]),
        sd.frontier(loop, humps=[1.2, 1.5]), sd.tune(loop, sd.Linear, max_hump=1.2),
    ]  # fmt: skip


def test_results_are_frozen_and_print_as_tables(results):
    assert {type(result) for result in results} == set(Report.__subclasses__())
    for result in results:
        assert "\n  " in repr(result) and "<table>" in result._repr_html_()
        assert not re.search(r"\bnan\b|np\.float", repr(result))
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, dataclasses.fields(result)[0].name, None)


def test_results_can_be_pickled_whatever_was_read_from_them(results):
    for result in results:
        for name, member in vars(type(result)).items():
            if isinstance(member, cached_property):
                getattr(result, name)
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_every_plot_honours_ax_and_leaves_matplotlib_alone(results, monkeypatch):
    monkeypatch.setattr(plt, "show", None)
    settings = dict(plt.rcParams)
    plots = [r.plot for r in results if hasattr(r, "plot")] + [
        sd.paper.plot_offsets,
        sd.paper.plot_stability,
    ]
    for plot in plots:
        figure, ax = plt.subplots(2 if "PhasePlanes" in plot.__qualname__ else 1)
        plt.figure()  # the current figure is now another one
        assert np.all(np.ravel(plot(ax=ax)) == ax), plot
        assert len(plt.get_fignums()) == 2 and not plt.gcf().axes, plot
        assert all(
            one.has_data() and one.get_xlabel() and one.get_ylabel() for one in np.ravel(ax)
        ), plot
        figure.canvas.draw()
        plt.close("all")
    assert dict(plt.rcParams) == settings


def test_importing_compiles_nothing_and_leaves_slow_libraries_for_later():
    script = """
import sys
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    from steeringdesign import *
assert not compiled.buffer
assert not {"control", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
