"""Scattered products against SciPy's."""

import numpy as np
import pytest
import scipy.sparse

from spikeloom.emulator.runner import Runner
from spikeloom.emulator.scattering import in_float, in_integers, scatter


def entries(rng):
    """A convolution with 16 channels, then outputs whose inputs have nothing in common."""
    channel, place, offset = (axis.ravel() for axis in np.indices((16, 30, 9)))
    source = np.append(place + offset, rng.integers(40, 2000, size=640))
    output = np.append(30 * channel + place, 480 + np.arange(640) // 10)
    weight = np.append(rng.uniform(-1, 1, (16, 9))[channel, offset], rng.uniform(-1, 1, 640))
    return source, output, weight


@pytest.mark.parametrize("bits", [None, 8, 32])
def test_it_gives_the_product_of_the_entries_that_it_takes(bits):
    rng = np.random.default_rng(0)
    source, output, weight = entries(rng)
    inputs = rng.choice([0, 0, 1, -3, 70_000], 2000)
    if bits:  # each entry twice, so that some sums of 32-bit weights are longer still
        source, output = np.tile(source, 2), np.tile(output, 2)
        weight = np.tile((weight * 2 ** (bits - 1)).astype(np.int32), 2)
    found = scatter(source, output, weight)
    assert np.array_equal(found.is_taken, output < 480)
    assert len(found.matrix.weights) < 16 * 12  # the kernel's, and not one for each place
    taken = found.is_taken
    wide = weight[taken].astype(np.int64 if bits else float)
    expected = scipy.sparse.coo_array((wide, (output[taken], source[taken])), (480, 2000)) @ inputs
    if bits:
        totals = np.zeros(480, np.int64)
        Runner([in_integers(found, inputs, totals)]).run(2)
        assert np.array_equal(totals, 2 * expected)
    else:
        sums = np.ones(found.n_sums)
        Runner([in_float(found, 1.0 * inputs, sums)]).run(2)
        np.testing.assert_allclose(sums, expected[found.outputs], atol=1e-9)
