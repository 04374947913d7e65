"""A float run whose activity dies out must not excuse a machine that fires too fast."""

import numpy as np
import pytest

from spikeloom.verification.firing import firing_of
from spikeloom.verification.reference import Reference


def spikes(seed, hertz=20, until=1000):
    found = (np.random.default_rng(seed).random((1000, 500)) < hertz / 1000).astype(np.uint8)
    found[until:] = 0
    return found


@pytest.mark.parametrize("stray", [0, 5])
def test_the_machine_must_be_like_the_usual_runs_or_like_the_one_that_died(stray):
    runs = [spikes(seed, until=50 if seed == stray else 1000) for seed in range(8)]
    reference = Reference([[run] for run in runs], {0: [firing_of(r, 0.001) for r in runs]}, 0.001)

    def error(on_chip):
        return reference.ratios(0, runs[0], on_chip).max()

    assert error(spikes(8)) < 2 and error(runs[stray].copy()) < 2
    assert error(spikes(8, hertz=25)) > 2 and error(spikes(8, until=500)) > 2
