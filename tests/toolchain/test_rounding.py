"""Fitted rounding and files of word lengths, as users meet them."""

import json

import nir
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom import InputError
from spikeloom.cli import app
from spikeloom.models import BUILTIN
from tests.running import on_chip, rmse


def verify(model="integrator", **options):
    return spikeloom.verify(model, progress_bar=False, **options)


def test_the_advice_to_fit_makes_the_integrator_pass_at_3_bits(tmp_path):
    failed = verify(weight_bits=3, rank=1)
    assert not failed and failed.report.rounding == "nearest"
    assert failed.report.advice[0].startswith("Use --rounding fitted")
    assert "not enough" not in failed.report.advice[0]

    words = f"verify integrator --weight-bits 3 --rounding Fitted --json -o {tmp_path}".split()
    result = CliRunner().invoke(app, words)
    assert result.exit_code == 0 and json.loads(result.stdout)["rounding"] == "fitted"
    assert "with fitted 3-bit weights" in str(spikeloom.load(tmp_path).report)


def test_a_fitted_failure_is_blamed_on_the_weights_that_still_do_harm():
    lengths = {"memory -> memory": 2, "memory": 8, "output": 6}
    small = {"neurons": 60, "dimensions": 4}
    report = verify(set=small, rounding="fitted", word_lengths=lengths, rank=4).report
    assert not report.passed and not any("--rounding" in step for step in report.advice)
    assert [damage.label for damage in report.ranking if damage.advice] == ["memory -> memory"]


def test_the_report_says_that_learnt_weights_are_not_fitted():
    network = BUILTIN["learned-channel"](neurons=30).network
    report = on_chip(network, 0.01, weight_bits=8, rounding="fitted").report
    assert list(report.unfitted.values()) == ["its weights are learnt"]
    assert "could not be fitted" in str(report)


def classifier():
    rng = np.random.default_rng(0)
    layer = nir.IF(np.full(20, 1000.0), np.ones(20))
    return nir.NIRGraph.from_list(nir.Linear(rng.normal(0.02, 0.05, (20, 60))), layer)


def patterns(seed, ticks):
    """Spikes at mixtures of three patterns of rates, which change every 50 ticks."""
    shapes, rng = np.random.default_rng(1).random((3, 60)) ** 3, np.random.default_rng(seed)
    rates = np.repeat(rng.dirichlet(np.ones(3), ticks // 50) @ shapes, 50, axis=0)
    return {"input": (rng.random(rates.shape) < rates).astype(float)}


def test_a_nir_graph_is_fitted_on_its_calibration_input():
    def error(**options):
        found = verify(classifier(), weight_bits=2, inputs=patterns(2, 1000), rank=0, **options)
        return rmse(*(data["output"].sum(axis=0) for data in (found.chip_data, found.float_data)))

    assert error(rounding="fitted", calibration=patterns(3, 2000)) < error() / 3
    with pytest.warns(UserWarning, match="fitted for random spikes"):
        spikeloom.map(classifier(), rounding="fitted", record=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounding": "best"}, "nearest or fitted"),
        ({"rounding": "fitted", "calibration": {"inptu": [1]}}, "Did you mean 'input'"),
        (
            {"rounding": "fitted", "calibration": patterns(2, 100)},
            "also the input that is verified",
        ),
        (
            {"rounding": "fitted", "calibration": {"input": patterns(2, 100)["input"][20:70]}},
            "also the input that is verified",
        ),
        ({"word_lengths": {"lineer": 4}}, "'lineer'.*Did you mean 'linear'"),
        ({"word_lengths": {"linear": 1}}, "at least 2"),
        ({"word_lengths": "nowhere.json"}, "Cannot read nowhere.json"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        verify(classifier(), inputs=patterns(2, 100), time=0.1, **options)
