"""Which synapses a connector or a file makes, and what is too large to be made."""

import os
import subprocess
import sys

import numpy as np
import pyNN.mock
import pytest

import spikeloom.pynn as sim
from spikeloom import InputError
from spikeloom.mapper.frontends.pynn import projections
from spikeloom.mapper.frontends.pynn.synapse_files import read_synapses
from tests.toolchain.pynn.test_back_end import ROWS, pair


def cells(size, sim=sim):
    return sim.Population(size, sim.IF_curr_exp())


def synapses(link):
    """The cells at the two ends of each."""
    pre, post = np.array(link.get("weight", format="list"), int).T[:2]
    return link.pre.all_cells[pre].astype(int), link.post.all_cells[post].astype(int)


def test_the_default_receptor_of_an_assembly_excites_whatever_the_order_of_a_set():
    code = """import spikeloom.pynn as sim
sim.setup()
a, b = (sim.Population(2, sim.IF_curr_exp()) for _ in "ab")
for weight in 1, -1:
    synapse = sim.StaticSynapse(weight=weight)
    print(sim.Projection(a, b + a, sim.AllToAllConnector(), synapse).receptor_type)"""
    environment = os.environ | {"PYTHONHASHSEED": "0"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == ["excitatory", "inhibitory"]


@pytest.mark.parametrize(
    "ends", [lambda a, b: (a, a), lambda a, b: (a[:4], a), lambda a, b: (b + a, a[2:] + b[::2])]
)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("AllToAll", {}),
        ("FixedProbability", {"p_connect": 1}),
        ("DistanceDependentProbability", {"d_expression": "d < 99"}),
        ("FixedTotalNumber", {"n": 500}),
        *(
            (f"FixedNumber{end}", {"n": 41, "with_replacement": replaces})
            for end in ("Pre", "Post")
            for replaces in (False, True)
        ),
    ],
)
def test_no_cell_meets_itself_in_groups_that_overlap(name, arguments, ends):
    sim.setup()
    connector = getattr(sim, f"{name}Connector")(allow_self_connections=False, **arguments)
    link = sim.Projection(*ends(cells(6), cells(3)), connector)
    pre, post = synapses(link)
    assert (pre != post).all() and set(pre) == set(link.pre) and set(post) == set(link.post)
    if name.startswith("FixedNumber"):
        assert set(np.unique(post if "Pre" in name else pre, return_counts=True)[1]) == {41}


def test_no_mutual_synapses_are_made_among_the_cells_that_both_ends_share():
    sim.setup()
    a = cells(4)
    link = sim.Projection(a[:3], a[1:], sim.FixedProbabilityConnector(1, "NoMutual"))
    assert set(zip(*synapses(link), strict=True)) == {
        (0, 1),
        (0, 2),
        (0, 3),
        (1, 3),
        (2, 1),
        (2, 3),
    }
    with pytest.raises(InputError, match="NoMutual"):
        sim.FixedNumberPreConnector(1, "NoMutual")


@pytest.mark.parametrize("selves", [True, False])
@pytest.mark.parametrize("name", ["FixedNumberPre", "FixedNumberPost", "FixedProbability"])
def test_a_seed_gives_the_synapses_of_pynns_own_connectors(name, selves):
    found = []
    for back_end in sim, pyNN.mock:
        back_end.setup()
        a, rng = cells(20, back_end), back_end.NumpyRNG(3)
        size = 0.1 if name == "FixedProbability" else 25
        connector = getattr(back_end, f"{name}Connector")(size, selves, rng=rng)
        weight = back_end.RandomDistribution("uniform", (0, 1), rng=rng)
        link = back_end.Projection(a, a, connector, back_end.StaticSynapse(weight=weight))
        found.append(sorted(link.get("weight", format="list")))
    assert found[0] == found[1]


class CountingRNG(sim.NumpyRNG):
    drawn = 0

    def _next(self, distribution, n, parameters):
        self.drawn += n
        return super()._next(distribution, n, parameters)

    def permutation(self, values):
        self.drawn += len(values)
        return self.rng.permutation(values)


@pytest.mark.parametrize(
    ("name", "size"), [("FixedNumberPre", 20), ("FixedNumberPost", 20), ("FixedProbability", 0.004)]
)
def test_many_cells_are_connected_evenly_without_a_draw_for_each_pair(name, size):
    sim.setup()
    a, rng = cells(5000), CountingRNG(0)
    pre, post = synapses(
        sim.Projection(a, a, getattr(sim, f"{name}Connector")(size, False, rng=rng))
    )
    assert rng.drawn < len(pre) == len(set(zip(pre, post, strict=True))) and (pre != post).all()
    free = np.bincount(post if "Post" in name else pre)
    assert (free.mean(), free.var()) == pytest.approx((20, 20), rel=0.08)


@pytest.mark.parametrize(
    "connector",
    [
        sim.AllToAllConnector,
        lambda: sim.FixedProbabilityConnector(0.9),
        *(lambda e=e: getattr(sim, f"FixedNumber{e}Connector")(10**10) for e in ("Pre", "Post")),
        lambda: sim.FixedTotalNumberConnector(10**10),
    ],
)
def test_too_many_synapses_are_refused_before_any_is_made(connector):
    sim.setup()
    a = cells(40_000)
    with pytest.raises(InputError, match=r"would have [\d,]{13,} synapses .* has room for"):
        sim.Projection(a, a, connector())


def test_the_room_is_shared_and_holds_where_the_number_is_not_known_beforehand(monkeypatch):
    monkeypatch.setattr(projections, "total_memory", lambda: 40 * 150)
    sim.setup()
    a = cells(10)
    sim.Projection(a, a, sim.AllToAllConnector())
    with pytest.raises(InputError, match="60 synapses or more, and this computer has room for 50"):
        sim.Projection(a, a, sim.DistanceDependentProbabilityConnector("d < 99"))


def test_too_long_a_recording_is_refused_before_the_run():
    sim.setup(1.0)
    sim.Population(1000, sim.IF_curr_exp(), label="many").record("v")
    with pytest.raises(InputError, match=r"7,450.6 GiB by 1e\+09 ms.*'many'.*sampling_interval"):
        sim.run(1e9)
    assert sim.get_current_time() == 0


def test_counts_of_spikes_are_kept_up_through_runs_clears_and_resets():
    _, b = pair(precision="float")
    b.set(i_offset=[0, 1, 2])
    b[1:].record("spikes")
    for then in b.get_data, lambda: b.get_data(clear=True), sim.reset, b.get_data:
        sim.run(100)
        trains = b.get_data().segments[-1].spiketrains
        assert b.get_spike_counts() == {4: len(trains[0]), 5: len(trains[1])} and len(trains[0])
        then()


@pytest.fixture
def read(tmp_path):
    def rows_of(text):
        (tmp_path / "typed").write_text(text, "utf-8")
        link = sim.Projection(*pair(), sim.FromFileConnector(tmp_path / "typed"))
        return link.get(["weight", "delay"], format="list")

    return rows_of


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "header",
    [
        "# pre post delay(ms) weight(nA)",
        "# from to delay weight",
        "#src, dst, delay [ms], weight [\N{MICRO SIGN}S]",
        "# Made by my script\n# columns: pre_idx post_idx delay_ms weight_nA\n\n# a last note",
        "Source neuron\tTarget neuron\tDelay in ms\tWeight",
        "preIndex postIndex d w  # a note",
        "# label = 'weight and delay'\n# columns = ['delay', 'weight']",
    ],
)
def test_a_header_gives_the_order_of_the_columns(header, read):
    assert read(f"{header}\n0 1 2 0.5\n2 0 1 1.25") == ROWS


@pytest.mark.parametrize(
    "header",
    [
        "# a b delay weight",
        "# pre post lag weight",
        "# target and source, then the rest",
        "# the delays come before the weights",
        "# pre post weight (pA) delay (s)",
        "pre post weight delay_s",
        "von nach Verzug Gewicht",
        "i j weight",
        "# pre post delay",
        "# i j delay weight\n# i j weight delay",
    ],
)
def test_a_header_that_is_not_understood_is_refused(header, read):
    with pytest.raises(InputError, match=r"typed, line \d"):
        read(f"{header}\n0 1 2 0.5")


@pytest.mark.parametrize("line", ["# von nach Verzug Gewicht", "0 1 2 3"])
def test_what_may_be_a_header_is_warned_of(line, read):
    with pytest.warns(UserWarning, match="i.*j.*weight.*delay"):
        read(f"{line}\n0 1 2 1")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "# Weights are in nA, and delays in ms.\n0 1 0.5 2\n2 0 1.25 1",
        ",i,j,weight,delay\n0,0,1,0.5,2\n1,2,0,1.25,1",
        '"";"j";"i";"weight";"delay"\n"7";1;0;0,5;2\n"9";0;2;1,25;1',
        "\ti\tj\tweight\tdelay\n0\t0\t1\t0.5\t2\n1\t2\t0\t1.25\t1",
        ",Unnamed: 0,pre,post,weight,delay\n0,0,0,1,0.5,2\n1,1,2,0,1.25,1",
    ],
)
def test_prose_and_an_index_of_rows_are_passed_over(text, read):
    assert read(text) == ROWS


def test_a_column_of_remarks_does_not_make_a_file_seem_empty(tmp_path):
    (path := tmp_path / "list.csv").write_text("i,j,remarks\n0,1,checked\n")
    with pytest.raises(InputError, match=r"line 2: '0,1,checked' mixes numbers and text"):
        read_synapses(path, ["weight", "delay"])
