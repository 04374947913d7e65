"""Loading images onto a board, which here is a virtual one that each test starts on loopback."""

import json
import socket
import struct
from contextlib import closing
from pathlib import Path

import nengo
import numpy as np
import pytest

import spikeloom
from benchmarks.board import on_board
from benchmarks.instruction_timing import Case
from benchmarks.pynn_networks import random_cells
from spikeloom.emulator.board.ethernet import PORT
from spikeloom.emulator.board.layout import STAGING, CoreState, Variable
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.targets import load_target
from tests.emulator.board.hosting import lossy, own_address, serving
from tests.networks import random_network, target_with
from tests.running import assert_identical, image_of
from tests.toolchain.test_commands import MODEL
from tests.toolchain.test_commands import spikeloom as command

pytest.importorskip("ziglang")
link = pytest.importorskip("spikeloom.loader.link")
scp = pytest.importorskip("spinnman.messages.scp.impl")
CPUState = pytest.importorskip("spinnman.model.enums").CPUState
survey = pytest.importorskip("spikeloom.loader.survey").survey

SPREAD = {"extends": "spinn5", "core": {"max_neurons": 12}}
QUIETLY = {"progress_bar": False}


@pytest.fixture
def address():
    with serving() as board:
        yield str(board.address)
        assert board.said == []


def free_parts(address):
    with link.Link(address) as own:
        return survey(own).chips


def channel(neurons=40, closed=False):
    with nengo.Network(seed=1) as net:
        first, second = nengo.Ensemble(neurons, 1), nengo.Ensemble(neurons, 1)
        if closed:
            given = nengo.Node(lambda t, x: np.sin(20 * t) - x, size_in=1)
            nengo.Connection(second, given)
        else:
            given = nengo.Node(lambda t: np.sin(20 * t))
        nengo.Connection(given, first)
        nengo.Connection(first, second)
        nengo.Probe(second, synapse=0.01, label="out")
        nengo.Probe(first.neurons, label="spikes")
    return net


@pytest.mark.parametrize("seed", range(2000, 2003))
def test_random_networks_give_the_bits_of_tick_timing(address, seed):
    target = target_with(core={"max_neurons": 20, "cpu_budget": 0.2})
    case = Case("", image_of(random_network(seed), target), 12, time_scale=2)
    assert on_board(case, address)[0]


@pytest.mark.parametrize("seed", [1, 4])
def test_cells_and_what_they_learn_do_too(address, seed):
    graph = take_network("", lambda sim: random_cells(sim, seed), seed)[0]
    assert on_board(Case("", map_graph(graph, load_target("spinn5")), 40), address)[0]


def test_a_run_may_be_longer_than_the_rings_and_leaves_the_board_free(address):
    mapped, before = spikeloom.map(channel(), **QUIETLY), free_parts(address)
    run = mapped.run(2.2, board=address, **QUIETLY)
    assert_identical(list(run.values()), list(mapped.run(2.2, **QUIETLY).values()))
    assert run.results.board.stretches == 3 and run.report.real_time and run.results.is_clean
    assert free_parts(address) == before


def test_memory_that_another_has_left_behind_is_not_written_over(address):
    with link.Link(address) as own:
        start = own.ask(scp.SDRAMAlloc(0, 0, 9, 1000)).base_address
        own.write_all([((0, 0), start, b"theirs" * 100)])
        assert spikeloom.verify(channel(), time=0.05, board=address, **QUIETLY).report.run.is_clean
        assert own.read((0, 0), start, 600) == b"theirs" * 100


@pytest.mark.skipif(own_address() == own_address(2), reason="it needs a second loopback address")
def test_lost_and_repeated_datagrams_change_nothing(monkeypatch):
    monkeypatch.setattr(link, "TIMEOUT", 0.05)
    monkeypatch.setattr(link, "RETRIES", 200)
    case = Case("", image_of(channel(closed=True), SPREAD), 30)
    with serving() as board:
        before = free_parts(str(board.address))
        with lossy(board, 0, loss=0.03, repeats=0.2) as address:
            assert on_board(case, address)[0]
        assert free_parts(str(board.address)) == before


def test_a_closed_loop_runs_in_lock_step_and_is_not_called_real_time(address):
    net = channel(closed=True)
    result = spikeloom.verify(net, time=0.1, board=address, **QUIETLY)
    emulated = spikeloom.verify(net, time=0.1, **QUIETLY)
    assert_identical(list(result.chip_data.values()), list(emulated.chip_data.values()))
    assert result.passed and emulated.report.real_time and not result.report.real_time
    assert "lock-step" in str(result) and "NOT real time" in str(result)


def test_the_simulator_holds_the_board_until_it_is_closed(address):
    net = channel()
    with spikeloom.Simulator(net, board=address, **QUIETLY) as sim:
        sim.run_steps(5)
        sim.reset()
        sim.run_steps(7)
        sim.run_steps(8)
        with pytest.raises(spikeloom.InputError, match="is busy"):
            spikeloom.map(net, board=address)
    with spikeloom.Simulator(net, **QUIETLY) as emulated:
        emulated.run_steps(15)
    assert_identical(*([run.data[p] for p in net.probes] for run in (sim, emulated)))
    assert sim.report.run.board.stretches == 15 and free_parts(address)


@pytest.mark.parametrize("work", ["Loading the board", "Running"])
def test_an_interrupt_frees_the_board(address, work):
    def interrupt(name, done, total):
        if name == work and done:
            raise KeyboardInterrupt

    mapped, before = spikeloom.map(channel(200), target=SPREAD, **QUIETLY), free_parts(address)
    with pytest.raises(KeyboardInterrupt):
        mapped.run(0.02, board=address, progress_bar=interrupt)
    assert free_parts(address) == before


def test_a_mapping_avoids_the_boards_own_faults_and_another_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    faults = {
        "dead_chips": [(1, 1)],
        "dead_cores": [(0, 0, 1), (0, 0, 2), (0, 0, 3)],
        "dead_links": [(0, 0, 0)],
    }
    target = load_target({"extends": "spinn5", "faults": faults})
    with serving(target) as board:
        command("map model.py -o whole")
        refusal = command(f"run whole --time 0.05 --board {board.address}", status=2)
        assert "of chip (0, 0) is dead" in refusal and "map --board" in refusal
        command(f"map model.py --board {board.address} -o own")
        ran = command(f"run own --time 0.05 --board {board.address} --json")
        assert ran["timing"] == "board" and ran["board"]["first_difference"] is None
        assert "the emulator's, bit for bit" in command("report own")
    found, true = spikeloom.load("own")._image.placement.machine, next(target.machines())
    for name in "xy", "neighbour", "usable_cores", "router_entries":
        np.testing.assert_array_equal(getattr(found, name), getattr(true, name))


def test_the_results_are_the_boards_own_so_a_link_that_fails_shows():
    links = [
        (x, y, link, 0.01)
        for x, y in next(load_target("spinn5").machines()).xy.tolist()
        for link in range(3)
    ]
    target = load_target({"extends": "spinn5", "faults": {"failing_links": links}})
    with serving(target) as board:
        options = {"target": SPREAD, "time": 0.04, "rank": 0, **QUIETLY}
        result = spikeloom.verify(channel(200), board=str(board.address), **options)
    run = result.report.run
    assert not result.passed and not result.report.real_time
    assert run.dropped_packets and 8 <= run.board.first_difference <= 14


def test_a_core_that_fails_or_a_tick_that_is_too_short_is_reported():
    mapped = spikeloom.map(channel(400), **QUIETLY)
    with serving() as board:
        run = mapped.run(0.02, time_scale=0.05, board=str(board.address), **QUIETLY).results
    assert run.overrun_cores and not run.is_clean
    failing = [(0, 0, core, 0.005) for core in range(1, 5)]
    with serving({"extends": "spinn5", "faults": {"failing_cores": failing}}) as board:
        with pytest.raises(spikeloom.InputError, match="no longer answers its monitor"):
            mapped.run(0.02, board=str(board.address), **QUIETLY)
        assert free_parts(str(board.address))


def test_cores_answer_the_watchdog_follow_the_drift_and_come_to_an_end(monkeypatch):
    """A clock that is fast by 2 cycles a microsecond needs 1% more of them for a tick."""
    ends = []
    stop = scp.AppStop
    with serving() as board, link.Link(str(board.address)) as own:
        own.write_all([((0, 0), Variable.CHIP + 0x38, struct.pack("<i", 2 << 17))])

        def note_states(number):
            ends.extend(own.ask(scp.GetChipInfo(0, 0)).chip_info.core_states)
            return stop(number)

        monkeypatch.setattr(scp, "AppStop", note_states)
        mapped = spikeloom.map(channel(), **QUIETLY)
        assert mapped.run(0.8, board=str(board.address), **QUIETLY).results.is_clean
    assert [state.value for state in ends].count(CoreState.FINISHED) == 3 and board.said == []
    for program in board.observations().programs:
        assert program.name == "spikeloom"
        assert program.tick_cycles / program.ticks == pytest.approx(202_000, abs=20)


def test_a_silent_host_and_one_that_is_no_board_get_clear_errors(monkeypatch):
    assert link.TIMEOUT * (link.RETRIES + 6) < 12
    monkeypatch.setattr(link, "RETRIES", 1)
    address = own_address()
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as mute:
        mute.bind((address, PORT))
        with pytest.raises(spikeloom.InputError, match="does not answer"):
            spikeloom.map(channel(), board=address)
        assert mute.recv(300)[10] == 0  # it asked for the version, and booted nothing
    with pytest.raises(spikeloom.InputError, match="name or address"):
        spikeloom.map(channel(), board=" ")
    with pytest.raises(spikeloom.InputError, match="keeps its own time"):
        spikeloom.verify(channel(), board=address, timing="cycle")


def test_the_exported_files_are_enough_to_start_the_cores(address, tmp_path):
    spikeloom.map(channel(), **QUIETLY).export(tmp_path, binaries=True)
    load_map = json.loads((tmp_path / "load_map.json").read_text())
    (block,) = load_map["blocks"]
    with link.Link(address) as own:
        given = own.ask(scp.SDRAMAlloc(0, 0, 30, block["bytes"])).base_address
        assert given | 1 << 28 == block["address"]
        for core in load_map["cores"]:
            data = (tmp_path / core["dtcm"]["file"]).read_bytes()
            words = struct.pack("<3I", core["copy"], len(data), block["orders"])
            binary = (tmp_path / core["program"]["aplx"]).read_bytes()
            user = 0xE500_7070 + 128 * core["core"]
            places = (core["copy"], data), (user, words), (STAGING, binary)
            own.write_all(((0, 0), *place) for place in places)
            own.ask(scp.ApplicationRun(30, 0, 0, [core["core"]]))
        assert own.ask(scp.CountState(0, 0, 30, CPUState.SYNC0)).count == 3
