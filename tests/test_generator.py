"""The compiled generator against NumPy's own."""

import numpy as np
import pytest

from steeringdesign.simulation.generator import draw_normals, start_generators

SEEDS = [0, 1, 2**32, 10**40]


def numpys(seed, stream, shape):
    sequence = np.random.SeedSequence(seed, spawn_key=stream)
    return np.random.default_rng(sequence).standard_normal(shape)


@pytest.mark.parametrize("stream", [(), (1,), (3, 11)])
def test_the_normals_are_numpys(stream):
    normals = np.empty((len(SEEDS), 1, 500_000))
    draw_normals(start_generators(SEEDS, stream), normals, (0,))
    for seed, (ours,) in zip(SEEDS, normals, strict=True):
        theirs = numpys(seed, stream, len(ours))
        in_tail = np.abs(theirs) > 3.65
        assert in_tail.sum() > 50
        np.testing.assert_array_equal(ours[~in_tail], theirs[~in_tail])
        # The tail takes a logarithm, whose last bit may differ between maths libraries.
        np.testing.assert_allclose(ours[in_tail], theirs[in_tail], rtol=1e-15, atol=0)


def test_a_stream_goes_on_where_it_stopped_and_fills_only_its_rows():
    generators = start_generators([7], ())
    first, second = np.zeros((2, 1, 3, 10))
    draw_normals(generators, first, (0, 2))
    draw_normals(generators, second, (0, 2))
    both = np.hstack([first[0], second[0]])
    np.testing.assert_array_equal(both[[0, 2]].T, numpys(7, (), (20, 2)))
    assert not both[1].any()
