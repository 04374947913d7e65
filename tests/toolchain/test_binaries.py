"""Running the cores' code, and exporting it, from the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

from spikeloom.emulator.arm.processors import Memory, Processors, Program
from spikeloom.mapper.backend.memory import RECORDERS
from spikeloom.mapper.ir.storage import load_image
from tests.running import assert_holds
from tests.toolchain.test_commands import MODEL, spikeloom

pytest.importorskip("ziglang")


@pytest.fixture(autouse=True)
def _a_mapped_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    spikeloom("map model.py -o image")


def test_a_run_reports_its_price_error_and_its_functions():
    ran = spikeloom("run image --time 0.05 --timing instruction --json")
    cores = ran["instruction_timing"]["cores"]
    errors = [abs(core["priced_cycles"] / core["counted_cycles"] - 1) for core in cores]
    assert len(cores) == 3 and 0 < max(errors) <= 0.1
    assert ran["worst_price_error"] == pytest.approx(max(errors), abs=1e-3)
    assert "decode_spikes" in spikeloom("report image")


def test_exported_files_are_enough_to_run_a_core():
    assert "No board has run" in spikeloom("export image --binaries -o out")
    load_map = json.loads(Path("out/load_map.json").read_text())

    def content(part):
        return Path("out", part["file"]).read_bytes() if part["file"] else b""

    (core,) = (core for core in load_map["cores"] if not core["streams"])
    sdram = Memory(core["sdram"]["address"], content(core["sdram"]).ljust(2**16, b"\0"))
    processor = Processors([Program(content(core["program"]))], [[sdram]])
    processor.write(0, core["dtcm"]["address"], content(core["dtcm"]))
    for tick in range(10):
        if tick:
            processor.begin_tick(slice(0, 1), tick)
        processor.run(range(1), 10**8)
    sent = processor.take_sent()
    assert len(set(sent["key"])) == 2 and sent["payload"].any()

    (router,) = load_map["routers"]
    key, mask, route = np.frombuffer(content(router), "<u4").reshape(-1, 3).T
    (recorder,) = (core for core in load_map["cores"] if core["first_tick"] == RECORDERS)
    for packet in sent["key"]:
        assert route[packet & mask == key][0] == 1 << 6 + recorder["core"]
    assert len(key) == len(load_image(Path("image")).image.placement.tables.key)


def test_binaries_for_another_kind_of_machine_are_refused():
    spikeloom("map model.py --target spinnaker2 -o other")
    assert "Map it for spinnaker1" in spikeloom("export other --binaries -o out", status=2)
    assert not Path("out/load_map.json").exists()


def test_a_reader_of_the_first_load_maps_finds_all_their_fields():
    spikeloom("map channel --set neurons=20 -o small")
    spikeloom("export small --binaries -o out")
    first = json.loads((Path(__file__).parents[1] / "samples" / "load-map-1.json").read_text())
    assert_holds(json.loads(Path("out/load_map.json").read_text()), first, values=False)
