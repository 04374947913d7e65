"""The answers, the geometry and the choice of what to plot."""

from dataclasses import replace

import nengo
import numpy as np
import pytest

import spikeloom
from spikeloom.mapper.ir.storage import load_image
from spikeloom.reports.colourings import colourings
from spikeloom.reports.content import ReportContent, Trace
from spikeloom.reports.figures.traces import is_spikes, trace_figure
from spikeloom.reports.mesh import draw_mesh
from spikeloom.reports.phrases import percent
from spikeloom.reports.summary import summarise
from spikeloom.reports.tables import accuracy_tables
from spikeloom.reports.text import as_text
from spikeloom.results import Results, report_mapping
from spikeloom.results.schema.verdict import Damage, ErrorSplit
from spikeloom.targets import load_target
from spikeloom.targets.schema.mesh import Faults
from tests.running import image_of


@pytest.fixture(scope="module")
def image(verified):
    return load_image(verified).image


@pytest.fixture(scope="module")
def report(verified, image):
    return spikeloom.load(verified).report


def changed(report, **parts):
    update = {name: getattr(report, name).model_copy(update=new) for name, new in parts.items()}
    return report.model_copy(update=update)


@pytest.mark.parametrize(
    ("planned", "run", "answer"),
    [
        (True, {}, "Yes"),
        (True, {"late_packets": 3}, "No"),
        (True, {"overrun_cores": 1, "timing": "tick"}, "No"),
        (True, {"dropped_packets": 3, "time_scale": 0.1}, "Yes"),
        (False, {}, "In this run"),
        (False, {"time_scale": 10}, "No"),
        (False, {"timing": "tick", "cycle_timing": None}, "No"),
    ],
)
def test_real_time_weighs_the_run_against_the_plan(report, planned, run, answer):
    assert summarise(changed(report, mapping={"real_time": planned}, run=run))[1].answer == answer


def test_planned_power_bounds_the_runs_from_above(report, image):
    energy = image.target.energy
    idle = 4 * (energy.idle_chip + energy.idle_board / 48)  # the whole machine is switched on
    assert idle < report.mean_power < report.planned_power < 1.1 * idle


def test_the_error_split_and_the_ranking_are_tabled(report):
    split = ErrorSplit(delays=0.5, quantisation=7, packets=0)
    probe = report.probes[0].model_copy(update={"split": split})
    damage = Damage(label="a -> b", cause="rounding", detail="", probe="p", ratio=7, advice="More.")
    verification = changed(
        report, verification={"probes": [probe], "ranking": [damage]}
    ).verification
    tables = {
        t.name: dict(zip(t.columns, t.rows[0], strict=True))
        for t in accuracy_tables(verification)
        if t.rows
    }
    assert (tables["probes"]["from delays"], tables["probes"]["from quantisation"]) == (0.5, 7)
    assert (tables["ranking"]["label"], tables["ranking"]["advice"]) == ("a -> b", "More.")


def test_an_overrun_core_has_a_colour_of_its_own(report, image):
    (x, y, number, _), *others = report.core_slack
    overrun = changed(report, run={"core_slack": [(x, y, number, -0.2), *others]})
    (cpu,) = (c for c in colourings(ReportContent("", overrun, image)) if c.name == "cpu")
    meanings = [cpu.legend[step][1] for step in cpu.cores]
    assert meanings == ["over 100%"] + ["≤ 10%"] * len(others)
    assert cpu.legend[cpu.chips[image.placement.chip[0]]][1] == "over 100%"


def test_a_slowed_mapping_is_coloured_and_described_at_its_own_speed(image):
    slowed = replace(image, host=replace(image.host, time_scale=10.0))
    results = Results(mapping=report_mapping(slowed))
    planned = ReportContent("", results, slowed).planned
    assert [use.shares.max() for use in planned.values()] == [x.share for x in results.limits]
    assert results.real_time and "keeps real time" not in as_text(results)
    assert "10 times slower than real time, but is fast enough" in as_text(results)
    lossy = results.mapping.model_copy(update={"real_time": False, "planned_shortest_tick": None})
    assert "loses packets however far it is slowed" in as_text(Results(mapping=lossy))


def test_a_margin_at_the_searchs_ceiling_is_a_least_one(report):
    for margin, words in (0.5, "of at least 50%"), (0.49, "of 49%"), (0.0996, "of 9%"):
        text = as_text(changed(report, run={"timing_margin": margin}))
        assert f"This run has a timing margin {words}" in text


def test_no_share_is_rounded_to_full_or_to_empty():
    shares = 0, 0.001, 0.125, 0.996, 1, 1.004, 2.06
    assert list(map(percent, shares)) == ["0%", "<1%", "13%", ">99%", "100%", ">100%", "206%"]


def test_long_lists_are_summed_by_subnetwork(report):
    zeroed = {f"{area}/part {i} -> out": 2 for area in ("vision", "motor") for i in range(300)}
    lists = {"zeroed_weights": zeroed, "added_delays": zeroed}
    long = changed(report, mapping=lists)
    lines = as_text(long, full=True).splitlines()
    assert len(lines) < len(as_text(report, full=True).splitlines()) + 12
    assert {"  600  vision  in 300 places", "  2  motor   in 300 places"} <= set(lines)
    assert all(label in as_text(long, full=True, whole_lists=True) for label in zeroed)


@pytest.mark.parametrize(
    ("extreme", "cured", "words"),
    [
        ({"tau": 1e7}, {"tau": 1.0}, "synapse of in.  Shorten its longest time constant"),
        ({"intercept": 1 - 1e-14}, {"intercept": 0.9}, "bias of cells.  Lower max_rates, or keep"),
    ],
)
def test_a_parameter_that_is_too_large_is_named_with_a_cure_that_works(extreme, cured, words):
    def text(tau=0.005, intercept=0.0):
        with nengo.Network(seed=1) as net:
            source = nengo.Ensemble(3, 1)
            cells = nengo.Ensemble(3, 1, intercepts=[intercept, 0, 0], label="cells")
            nengo.Connection(
                source, cells.neurons, transform=np.ones((3, 1)), synapse=tau, label="in"
            )
            nengo.Probe(cells)
        return as_text(Results(mapping=report_mapping(image_of(net))))

    assert words in text(**extreme)
    assert "too large" not in text(**cured)


def drawing_of(image, name, **faults):
    target = load_target(name).model_copy(update={"faults": Faults(**faults)})
    placement = replace(image.placement, machine=next(target.machines()))
    return draw_mesh(replace(image, target=target, placement=placement))


def test_a_torus_is_drawn_with_its_boards_wraps_and_faults(image):
    board, torus = drawing_of(image, "spinn5"), drawing_of(image, "spinnaker1:12x12")
    # A board has 48 outer sides. A torus wraps 12 links east, 12 north and 23 north-east.
    assert (len(board.outlines), len(board.wraps), len(board.links)) == (48, 0, 120)
    assert len(torus.outlines) == 3 * 48 and len(torus.links) + len(torus.wraps) / 2 == 3 * 144
    assert len(torus.wraps) == 2 * (12 + 12 + 23)
    halves = torus.lanes.reshape(-1, 8)
    assert np.count_nonzero(~np.isclose(halves[:, 2:4], halves[:, 4:6]).all(axis=1)) == 94

    faulty = drawing_of(image, "spinnaker1:12x12", dead_chips=[(3, 2)], dead_links=[(7, 0, "E")])
    np.testing.assert_allclose(faulty.dead_chips, [[2, np.sqrt(3)]])
    np.testing.assert_allclose(faulty.dead_links.reshape(-1, 2).mean(axis=0), [7.5, 0], atol=1e-9)
    assert len(faulty.links) == len(torus.links) - 6


def test_spikes_are_told_from_steps_and_noise():
    rng = np.random.default_rng(0)
    assert is_spikes(1000.0 * rng.poisson(0.3, (200, 5)))
    assert not is_spikes(np.repeat([[0.0], [1], [0], [2]], 50, axis=0))
    assert not is_spikes(np.maximum(rng.normal(size=(200, 5)), 0))
    assert not is_spikes(np.zeros((200, 5)))


def test_a_long_trace_is_thinned_but_keeps_its_glitches():
    samples = np.zeros((100_001, 1))
    samples[[777, 99_999], 0] = 5, -3
    trace = Trace("long", np.arange(len(samples)) / 1000, samples, None)
    times, values = trace_figure(trace, None, 0).axes[0].lines[0].get_data()
    assert len(times) < 1500 and times[-1] == 100
    assert (times[values.argmax()], values.max(), values.min()) == (0.777, 5, -3)


def test_a_small_column_that_failed_is_drawn_alone(report):
    in_float = np.random.default_rng(0).normal(size=(50, 6)) * [100, 100, 100, 100, 100, 1]
    trace = Trace("mixed", np.arange(50) / 1000, in_float * [1, 1, 1, 1, 1, 0], in_float)
    result = report.probes[0].model_copy(update={"passed": False, "column": 5})
    axes = trace_figure(trace, result, 2).axes[0]
    assert "column 5" in axes.get_title("left") + axes.get_title() and axes.get_ylim()[1] < 10
