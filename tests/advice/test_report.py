"""The page that `Advice.report` writes, read as text and in Chromium."""

import math
from dataclasses import replace
from html import unescape

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from support.browser import BROWSER, QUIET

import steeringdesign as sd
from steeringdesign.advice.as_python import python_for
from steeringdesign.advice.report import figures, page
from steeringdesign.advice.report.figures import draw_record
from steeringdesign.advice.walk_forward import Trial
from steeringdesign.policies.devices import DEVICES
from steeringdesign.records.record import build

HOSTILE = (
    "</li></pre><script>document.title='ran'</script><img src='missing.png' "
    "onerror=\"document.title='ran'\"> &amp; $\\nonsense{$ " + "W" * 300
)


@pytest.fixture(scope="module")
def short():
    """Advice from a synthetic record that is too short to backtest, and so is quick."""
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-8), 1, measurement_noise=50e-9)
    record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 140, seed=1).reading, interval=1)
    return sd.advise(record, max_hump=None, device="linuxptp")


@pytest.fixture(scope="module")
def advice(short):
    """The same, with made-up trials of each kind, and hostile text wherever text can come in."""
    return replace(
        short,
        record=build(short.record.phase, 1, None, [f"note {HOSTILE}", "name \udcff\x1b\u202e"]),
        warnings=(f"warning {HOSTILE}",),
        actions=(f"action {HOSTILE}",),
        backtest=(
            Trial(50, 80, 50e-9, 60e-9, 1.2),
            Trial(80, 110, 50e-9, 500e-9, None),
            Trial(110, 140, failure=HOSTILE),
        ),
    )


@pytest.fixture(scope="module")
def written(advice, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    advice.report(path)
    return path


def test_the_page_gives_the_settings_and_the_version(advice, written):
    text = unescape(written.read_text(encoding="utf-8"))
    device = DEVICES["linuxptp"]
    for wanted in (
        *device.lines(advice.settings),
        device.caution,
        python_for(advice.loop, advice.policy),
    ):
        assert wanted in text
    assert f"steeringdesign {sd.__version__}" in text
    assert r"name \udcff\x1b\u202e" in text


def test_the_page_ignores_the_users_style_and_leaves_it_alone(advice, written, tmp_path):
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        style, open_figures = mpl.rcParams.copy(), plt.get_fignums()
        advice.report(tmp_path / "again.html")
        assert mpl.rcParams.copy() == style
        assert plt.get_fignums() == open_figures
    assert (tmp_path / "again.html").read_bytes() == written.read_bytes()


def test_a_bad_path_is_refused_before_any_drawing(short, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "png", None)
    with pytest.raises(ValueError, match="there is no folder"):
        short.report(tmp_path / "absent/report.html")
    for folder in (tmp_path, f"{tmp_path}/new/"):
        with pytest.raises(ValueError, match="is a folder"):
            short.report(folder)
    with pytest.raises(TypeError, match="path must be a file name"):
        short.report(None)


def test_an_empty_backtest_is_said_to_be_so(short):
    assert "has not been tested" in "".join(page.backtest_section(short._summary()))


def test_a_steered_log_says_what_was_fitted(short):
    steered = replace(short, record=short.record.as_steered())
    assert "the fit is of the free clock" in "".join(page.record_section(steered._summary()))


def test_the_frontier_surrounds_the_cap_and_falls(short):
    bounds = figures.bounds_near(replace(short, max_hump=1.4)._summary())
    assert list(bounds) == [1.1, 1.2, 1.4, 1.8, 2.2]
    assert bounds[1.1] > bounds[1.2] > bounds[1.4] > short.bound


def test_a_cap_out_of_reach_is_named(short, monkeypatch):
    monkeypatch.setattr(figures.Bound, "accuracy", lambda self, cap: math.inf)
    text = "".join(page.frontier_section(replace(short, max_hump=1.4)._summary()))
    assert text.count("<td>out of reach</td>") == 5


def test_huge_outliers_do_not_flatten_a_long_record(short):
    phase = np.random.default_rng(1).uniform(-5e-9, 5e-9, 30_000)
    phase[[1000, 2000, 29_000]] = 0.2, -0.2, 0.2
    figure = Figure()
    draw_record(figure, replace(short._summary(), record=sd.Record(phase, interval=1)))
    whole = figure.axes[0]
    assert whole.get_ylabel() == "offset (ns)"
    assert whole.get_ylim() == pytest.approx((-6, 6), abs=0.1)
    assert "off the scale: 3" in whole.get_legend_handles_labels()[1]
    assert sum(len(line.get_xdata()) for line in whole.lines) < 4000


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_the_page_in_chromium(written):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        requests, complaints = [], []
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: complaints.append(message.text))
        tab.goto(written.as_uri())

        assert [url for url in requests if not url.startswith("data:")] == [written.as_uri()]
        assert complaints == []
        assert tab.title() == "Steering advice"
        assert tab.locator("script, [onerror], [href]").count() == 0
        assert tab.evaluate("[...document.images].map(one => one.naturalWidth)") == [1280] * 4

        text = tab.inner_text("body")
        assert text.startswith(f"NOT TRUSTED. warning {HOSTILE}")
        for source in ("note", "action", "Trial 3:"):
            assert f"{source} {HOSTILE}" in text
        assert "50 ns\t60 ns\t1.20\t1.200\tkept" in text
        assert "10.00\t–\tmissed" in text
        assert "index 110 to index 139\t–\t–\t–\t–\tfailed" in text

        for width, media in ((1280, "screen"), (360, "screen"), (660, "print")):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.emulate_media(media=media)
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
