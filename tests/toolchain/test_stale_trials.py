"""Saved trials are used only while the model is what it was."""

from functools import partial
from pathlib import Path

import pytest

import spikeloom

MODEL = """
import nengo, numpy as np
from spikeloom.models import Model
from {helper} import GAIN

def level(t, found=[]):
    found += [] if found else [float(open("late.txt").read())]
    return found[0]

with nengo.Network() as net:
    a = nengo.Ensemble(20, 1)
    nengo.Connection(nengo.Node(level), a, transform=GAIN * np.loadtxt("early.txt"))
    nengo.Probe(a, synapse=0.01)
"""
STUDIES = {
    "sweep": partial(spikeloom.sweep, weight_bits=[16], workers=1),
    "tune": partial(spikeloom.tune, rounding="nearest"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_trials_are_run_again_after_an_edit_to_what_the_model_reads(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {f"for_{study}.py": "GAIN = 0.9", "early.txt": "0.9", "late.txt": "0.9"}
    for name, text in (files | {"model.py": MODEL.format(helper=f"for_{study}")}).items():
        Path(name).write_text(text)

    def trials():
        STUDIES[study]("model.py", time=0.05, seeds=1, output="out", progress_bar=False)
        return {path.name: path.read_text() for path in Path("out/trials").iterdir()}

    def times():
        return [path.stat().st_mtime_ns for path in sorted(Path("out/trials").iterdir())]

    last, written = trials(), times()
    assert (trials(), times()) == (last, written)
    for name in files if study == "sweep" else list(files)[:1]:
        Path(name).write_text(files[name].replace("9", "5"))
        with pytest.warns(UserWarning, match="run again"):
            now = trials()
        assert any(now[name] != text for name, text in last.items())
        last = now
