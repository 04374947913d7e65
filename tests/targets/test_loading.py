import json
import re
from pathlib import Path

import pytest

from spikeloom.common.errors import InputError
from spikeloom.targets import Target, builtin_targets, load_target
from spikeloom.targets.schema import FIGURE_SECTIONS

MANUAL = Path(__file__).parents[2] / "docs" / "targets.md"
FAULTY = {
    "extends": "spinn5",
    "faults": {"dead_chips": [[1, 1]], "dead_links": [[2, 2, "NE"]]},
    "exceptions": [{"x": 0, "y": 0, "sdram": "1 MiB"}],
}


@pytest.mark.parametrize("spec", [*builtin_targets(), "spinnaker1:24x12", FAULTY], ids=str)
def test_targets_survive_json(spec, tmp_path):
    target = load_target(spec)
    text = json.dumps(target.model_dump(mode="json"))
    assert Target.model_validate(json.loads(text)) == target
    (tmp_path / "t.json").write_text(text)
    assert load_target(tmp_path / "t.json") == target


@pytest.mark.parametrize("target", builtin_targets().values(), ids=builtin_targets())
def test_every_figure_has_a_source(target):
    for section, model in FIGURE_SECTIONS.items():
        for name in model.model_fields:
            provenance = target.provenance[f"{section}.{name}"]
            assert provenance.kind != "user" and provenance.source


def test_spinnaker2_claims_no_published_costs():
    provenance = load_target("spinnaker2").provenance
    assert {p.kind for name, p in provenance.items() if name.startswith("costs.")} == {"estimated"}


def test_an_override_becomes_the_users():
    target = load_target({"extends": "spinn3", "core": {"clock": "100 MHz"}})
    assert target.provenance["core.clock"].kind == "user"
    assert target.provenance["core.dtcm"].kind == "published"
    assert load_target("spinn3").provenance["core.clock"].kind == "published"


@pytest.mark.parametrize(
    ("key", "written", "value"),
    [
        ("core.dtcm", "96 KiB", 98_304),
        ("core.dtcm", "96kb", 98_304),
        ("core.dtcm", "98,304", 98_304),
        ("core.dtcm", "98 304 bytes", 98_304),
        ("core.dtcm", 98_304.0, 98_304),
        ("chip.sdram", "1,5 GiB", 3 * 2**29),
        ("core.clock", "150\xa0mhz", 150e6),
        ("core.clock", "1.5e8", 150e6),
        ("core.cpu_budget", "40 %", 0.4),
        ("core.cpu_budget", "0,4", 0.4),
        ("link.value_packet_rate", "2 M packets/s", 2e6),
        ("formats.weight_bits", "8 bits", 8),
    ],
)
def test_quantities(key, written, value):
    section, name = key.split(".")
    assert getattr(getattr(load_target({key: written}), section), name) == value


def test_a_file_as_windows_saves_it(tmp_path):
    text = 'Extends = "SpiNN5"\r\n[CORE]\r\nMax-Neurons = 100\r\ncpuBudget = "50%"\r\n'
    (tmp_path / "Mine.TOML").write_bytes(text.encode("utf-16"))
    target = load_target(str(tmp_path / "Mine.TOML"))
    assert (target.name, target.max_cores) == ("Mine", 816)
    assert (target.core.max_neurons, target.core.cpu_budget) == (100, 0.5)


def test_a_file_extends_its_neighbour_and_adds_faults(tmp_path):
    (tmp_path / "board.json").write_text(json.dumps(FAULTY))
    (tmp_path / "worse.toml").write_text('extends = "board.json"\nfaults.dead_chips = [[2, 1]]')
    assert load_target(tmp_path / "worse.toml").max_cores == 46 * 17


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("spin5", "Did you mean 'spinn5'"),
        ("absent.toml", "Cannot read absent.toml"),
        ("spinnaker1:100,000×100,000", "at most 256"),
        ("spinnaker1:0x4", "at least 1"),
        (7, "a name, a path or a mapping"),
        ({"extends": "spinaker2"}, "Did you mean 'spinnaker2'"),
        ({"core": {"dtmc": 1}}, "Did you mean 'core.dtcm'"),
        ({"chip": {"clock": 1}}, "Did you mean 'core.clock'"),
        ({"core": {"dtcm": 9000, "DTCM": 9001}}, "given twice"),
        ({"core": 3}, "must be a table"),
        ({"core": {"dtcm": "64 MHz"}}, "such as '64 KiB'"),
        ({"core": {"dtcm": "4 KiB"}}, "leaves nothing"),
        ({"core": {"clock": "1,500 MHz"}}, "decimals or thousands"),
        ({"core": {"clock": float("nan")}}, "core.clock is nan"),
        ({"core": {"cpu_budget": 40}}, "at most 1"),
        ({"core": {"max_neurons": True}}, "a number is needed"),
        ({"chip": {"cores": 1}}, "none of 1 cores"),
        ({"formats": {"state_bits": 16}}, "fraction_bits (15) must be below"),
        ({"formats": {"max_weight_bits": 8}}, "above max_weight_bits"),
        ({"mesh": {"width": 4}}, "both width and height"),
        ({"mesh": {"links": 5}}, "4 or 6"),
        ({"extends": "spinn5", "mesh": {"wrap": True}}, "do not tile"),
        ({"extends": "spinn5", "faults": {"dead_chips": [[7, 0]]}}, "chip (7, 0), which is not"),
        ({"faults": {"dead_cores": [[1, 2, 18]]}}, "core 18 of chip (1, 2)"),
        ({"faults": {"dead_links": [[1, 2, "up"]]}}, "a link is a number"),
        ({"extends": "spinnaker1:1x1", "faults": {"dead_chips": [[0, 0]]}}, "no usable core"),
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_target(spec)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.toml", "", "is empty"),
        ("t.toml", "[core]\ndtcm = 64 KiB", "line 2"),
        ("t.toml", "extends = 't.toml'", "extends itself"),
        ("t.json", "[]", "one JSON object"),
        ("t.cfg", "[Reports]", "no .Machine. section"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name} .*{message}"):
        load_target(tmp_path / name)


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("core.clock", 200, "200 MHz"),
        ("core.clock", "200 GHz", "200 MHz"),
        ("core.dtcm", 64, "64 KiB"),
        ("core.dtcm", 512, "512 KiB"),
        ("core.cpu_budget", 90, "90%"),
    ],
)
def test_a_refused_quantity_gets_a_hint(key, written, meant):
    with pytest.raises(InputError, match=f'Did you mean "{meant}"'):
        load_target({key: written})


@pytest.mark.parametrize(
    ("key", "written", "hint"),
    [
        ("link.value_packet_rate", 3, '"3 M/s"'),
        ("chip.sdram", "128", '"128 MiB"'),
        ("exceptions", [{"x": 0, "y": 0, "SDRAM": 64}], '"64 MiB"'),
        ("energy.active_core", 34, '"34 mW"'),
        ("core.clock", "200 kHz", '"200 MHz"'),
        ("core.clock", "200 mHz", "read as MHz"),
        ("chip.sdram_rate", "1 Gb/s", "read as GB/s"),
    ],
)
def test_an_unlikely_quantity_gets_a_warning(key, written, hint):
    with pytest.warns(UserWarning, match=f"{key}.*{hint}"):
        load_target({key: written})


@pytest.mark.filterwarnings("error")
def test_deliberate_quantities_get_no_warning():
    core = {"clock": 1e6, "dtcm": "2 MiB", "dtcm_reserved": 0, "cpu_budget": 1}
    link = {"value_packet_rate": "1000 /s", "spike_packet_rate": "5 mhz", "board_slowdown": 300}
    assert load_target({"core": core, "link": link}).link.value_packet_rate == 1000


def test_the_manuals_examples_load(tmp_path):
    manual = MANUAL.read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "example.toml").write_text(example, encoding="utf-8")
        assert load_target(tmp_path / "example.toml").max_cores
