"""A locked unit's table, with a column of its servo's corrections. All the logs are synthetic."""

import warnings

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import steeringdesign as sd
from steeringdesign.cli import main
from steeringdesign.records.record import part_of
from steeringdesign.records.scale_check import contradiction
from steeringdesign.records.steering import logged_corrections

SCALE = 2e-12
MID_SCALE = 32768
OPTIONS = {"correction_column": "dac", "correction_scale": SCALE}


def gpsdo(count, time_constant=5, seed=0):
    """Return a PI-locked unit's readings each second, its DAC codes, and its free readings."""
    random = np.random.default_rng(seed)
    frequency = 3e-11 * random.normal(size=count) + np.cumsum(1e-12 * random.normal(size=count))
    free = np.r_[0, np.cumsum(frequency[:-1] - MID_SCALE * SCALE)]
    free += 2e-9 * random.normal(size=count)
    readings, codes, added, integral = [], [], 0.0, 0.0
    for free_reading in free:
        readings.append(free_reading + added)
        integral += readings[-1] / time_constant**2
        codes.append(MID_SCALE - round((1.4 * readings[-1] / time_constant + integral) / SCALE))
        added += codes[-1] * SCALE
    return np.array(readings), np.array(codes), free


READINGS, CODES, FREE = gpsdo(600)
ROWS = [
    [1_700_000_000 + k, float(reading * 1e9), int(code)]
    for k, (reading, code) in enumerate(zip(READINGS, CODES, strict=True))
]


def write(path, rows=ROWS, heading="unix,offset (ns),dac", delimiter=","):
    lines = [heading] * bool(heading) + [delimiter.join(map(str, row)) for row in rows]
    path.write_text("\n".join(lines) + "\n")
    return path


def assert_free(record, expected=FREE):
    assert record.steered
    assert_allclose(record.unsteered().phase, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("count", [100, 600], ids=["line by line", "by pandas"])
def test_the_free_clock_and_the_corrections_come_back(tmp_path, count):
    record = sd.read_record(write(tmp_path / "a.csv", ROWS[:count]), **OPTIONS)
    assert_free(record, FREE[:count])
    assert_allclose(record.phase, READINGS[:count], rtol=1e-12)
    assert_allclose(logged_corrections(record), CODES[:count] * SCALE)
    part = logged_corrections(part_of(record.cleaned(), 10, 20))
    assert list(part.index) == list(range(10))
    assert_allclose(part, CODES[10:20] * SCALE)
    assert logged_corrections(record.unsteered()) is None


def test_without_headings_the_corrections_are_neither_tags_nor_readings(tmp_path):
    by_number = {"unit": "ns", "correction_scale": SCALE}
    rows = [[tag, code, reading] for tag, reading, code in ROWS]
    path = write(tmp_path / "a.txt", rows, "", " ")
    assert_free(sd.read_record(path, correction_column=1, **by_number))
    write(path, [row[1:] for row in rows], "", " ")
    assert_free(sd.read_record(path, correction_column=0, interval=1, **by_number))


def test_a_workbook_with_its_scale_in_the_heading(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["unix", "freq (ppb)", "offset (ns)"])
    for tag, reading, code in ROWS[:40]:
        book.active.append([tag, code * SCALE * 1e9, reading])
    book.save(tmp_path / "a.xlsx")
    assert_free(sd.read_record(tmp_path / "a.xlsx", correction_column="freq"), FREE[:40])


def test_unordered_repeated_and_overlapping_rows(tmp_path):
    rival = [ROWS[50][0], ROWS[50][1], 0]  # the first of an epoch's rows is kept
    first = write(tmp_path / "a.csv", [*ROWS[:20], ROWS[21], ROWS[20], *ROWS[22:310], rival])
    second = write(tmp_path / "b.csv", ROWS[300:][::-1])
    assert_free(sd.read_record([second, first], **OPTIONS))


def test_flip_sign_is_for_the_readings_alone(tmp_path):
    path = write(tmp_path / "a.csv", [[tag, -reading, code] for tag, reading, code in ROWS])
    assert_free(sd.read_record(path, flip_sign=True, **OPTIONS))


def test_missing_cells_and_rows(tmp_path):
    rows = [list(row) for row in ROWS]
    rows[100][1] = rows[200][2] = ""
    del rows[300]
    record = sd.read_record(write(tmp_path / "a.csv", rows), **OPTIONS)
    expected = CODES * SCALE
    expected[200], expected[300] = np.nan, expected[299]
    assert_allclose(logged_corrections(record), expected)
    free = record.unsteered()
    assert np.flatnonzero(free._breaks).tolist() == [200]
    assert_allclose(free.phase[101:201], FREE[101:201], rtol=0, atol=1e-14)
    assert abs(free.phase[201] - FREE[201]) < 1e-8  # against 66 ns for a code taken as 0
    assert any("Without a correction" in note and "line 202" in note for note in record.notes)


def test_a_short_or_cut_row_gives_no_false_correction(tmp_path):
    rows = [[*row, 25.5] for row in ROWS[:50]]
    del rows[20][2]
    path = write(tmp_path / "a.txt", rows, "unix offset_ns dac temp", " ")
    assert np.isnan(logged_corrections(sd.read_record(path, **OPTIONS))[20])
    path.write_text(write(path, ROWS[:50]).read_text()[:-3])
    assert np.isnan(logged_corrections(sd.read_record(path, **OPTIONS))[49])


@pytest.mark.parametrize("average", [False, True])
def test_thinned_corrections_rebuild_the_same_clock(tmp_path, average):
    record = sd.read_record(write(tmp_path / "a.csv"), **OPTIONS).resample(10, average=average)
    own, given = record.unsteered(), record.unsteered(logged_corrections(record))
    assert_allclose(np.diff(given.phase), np.diff(own.phase), rtol=0, atol=1e-14)


@pytest.mark.parametrize("average", [False, True])
def test_mid_scale_adds_no_noise_at_an_uneven_interval(tmp_path, average):
    free = sd.read_record(write(tmp_path / "a.csv"), **OPTIONS).unsteered()
    thinned = free.resample(10.5, average=average)
    assert np.diff(thinned.phase).std() < 5e-9  # half an interval of the ramp is 33 ns
    assert any("carried to its epoch" in note for note in thinned.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correction_column": "dac"}, "no unit such as ppb: give correction_scale"),
        ({"correction_scale": SCALE}, "give correction_column too"),
        (OPTIONS | {"correction_scale": 0}, "must not be 0"),
        (OPTIONS | {"correction_scale": np.nan}, "correction_scale"),
        (OPTIONS | {"correction_scale": 1}, "more than any clock is pulled"),
        (OPTIONS | {"column": 2}, "is the column of the readings"),
        (OPTIONS | {"correction_column": 0}, "holds the time tags"),
        (OPTIONS | {"correction_column": "efc"}, r"correction_column='efc'.*2 \('dac'\)"),
    ],
)
def test_senseless_options_are_refused(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        sd.read_record(write(tmp_path / "a.csv", ROWS[:20]), **options)


def test_another_format_is_refused(tmp_path):
    path = write(tmp_path / "a.dat", ROWS[:20], "Type: Phase\nTau: 1\nHeader End", " ")
    with pytest.raises(ValueError, match=r"stable32.*leave out correction_column"):
        sd.read_record(path, correction_column=2, correction_scale=SCALE)


# The scale against the log


def test_a_contradicted_scale_is_a_warning_and_a_note(tmp_path):
    with pytest.warns(UserWarning, match="wrong sign"):
        record = sd.read_record(write(tmp_path / "a.csv"), **OPTIONS | {"correction_scale": -SCALE})
    assert any("wrong sign" in note for note in record.notes)


@pytest.mark.parametrize(
    ("time_constant", "factor", "fault"),
    [
        (5, 1e-3, "too small"),
        (5, 0.1, "too small"),
        (5, 10, "too large"),
        (300, 1e-3, "too small"),
        (300, 1e3, "too large"),
        (300, -1, "wrong sign"),
    ],
)
def test_a_wrong_scale_is_named(time_constant, factor, fault):
    readings, codes, _ = gpsdo(3000, time_constant, seed=1)
    assert fault in contradiction(readings, codes * SCALE * factor, 1)


@pytest.mark.parametrize("time_constant", [3, 30, 300])
def test_a_right_scale_is_not_doubted(time_constant):
    for seed in range(6):
        readings, codes, _ = gpsdo(1500, time_constant, seed)
        readings[np.random.default_rng(seed).random(1500) < 0.01 * seed] = np.nan
        assert contradiction(readings, codes * SCALE, 1) is None


def test_the_command_line_reads_the_column_and_names_its_flags(tmp_path, capsys):
    path = str(write(tmp_path / "a.csv", ROWS[:20]))
    with warnings.catch_warnings(action="ignore"):
        assert main(["tune", path, "--correction-column", "dac"]) != 0
    assert "[--correction-scale]" in capsys.readouterr().err
