"""`spikeloom tune`: its search against a made-up bench, and the command from end to end."""

import json
from pathlib import Path

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom import InputError
from spikeloom.cli import app
from spikeloom.experiments.sweep.trial import Trial
from spikeloom.experiments.tune.groups import Group, count_weights, find_groups
from spikeloom.experiments.tune.search import choose, useful_lengths
from spikeloom.experiments.tune.trials import Bench, Damages, Outcome
from spikeloom.io.trial_files import load_trial
from spikeloom.io.word_length_files import Precision, read_word_lengths
from spikeloom.targets import load_target
from tests.running import assert_holds, graph_of

SAMPLE = Path(__file__).parents[1] / "samples" / "word-lengths-1.json"
SIZES = {"large": 1000, "touchy": 500, "middling": 300, "small": 100}


class MadeUpBench(Bench):
    """Errors add in squares, and halve with each bit. Each label has its error at 4 bits."""

    def __init__(self, at_4_bits, luck=lambda seed: 1, room=np.inf):
        super().__init__(load_target("spinnaker1"), None, None)
        self.at_4_bits, self.luck, self.room = dict(zip(SIZES, at_4_bits, strict=True)), luck, room

    def error(self, bits):
        return np.linalg.norm([1, *(self.at_4_bits[n] * 2.0 ** (4 - b) for n, b in bits.items())])

    def damages(self, bits):
        groups = [Group((name,), size) for name, size in SIZES.items()]
        return Damages(groups=groups, ratios=[self.error({name: bits}) for name in SIZES])

    def trial(self, candidate, seed, stage):
        bits = lengths(candidate)
        memory, ratio = sum(SIZES[n] * bits[n] for n in bits), self.error(bits) * self.luck(seed)
        fits = memory <= self.room
        candidate.trials[seed] = (
            Outcome(memory, ratio, ratio <= 2) if fits else Outcome(refusal="No")
        )
        return candidate.trials[seed]


def lengths(candidate):
    return dict.fromkeys(SIZES, candidate.bits) | candidate.word_lengths


@pytest.mark.parametrize("room", [np.inf, 10_000])
def test_each_group_gets_the_fewest_bits_that_it_can_bear(room):
    choice = choose(MadeUpBench([0.1, 5, 0.6, 0.05], room=room), 2, 5)
    assert lengths(choice.candidate) == {"large": 2, "touchy": 8, "middling": 4, "small": 2}
    assert choice.is_confirmed and choice.fresh_seeds == [3, 4, 5, 6, 7]


def test_a_fresh_seed_that_fails_joins_the_search_and_others_confirm():
    bench = MadeUpBench([0.3, 100, 0.01, 0.01], luck=lambda seed: 1.4 if seed == 4 else 1)
    choice = choose(bench, 2, 5)
    assert lengths(choice.candidate) == {"large": 4, "touchy": 16, "middling": 2, "small": 2}
    assert choice.search_seeds == [0, 1, 2, 4] and choice.fresh_seeds == [8, 9, 10, 11, 12]
    assert choice.is_confirmed


def test_a_choice_that_may_have_passed_by_luck_gives_way_to_a_safer_one():
    def large(luck):
        return lengths(choose(MadeUpBench([1.4, 0, 0, 0], luck), 2, 5).candidate)["large"]

    assert large(lambda seed: 1) == 4
    assert large(lambda seed: 0.8 if seed % 2 else 1.15) == 8


def test_connections_that_share_decoders_are_one_group():
    with nengo.Network(seed=0) as net:
        source, *ends = (nengo.Ensemble(20, 1, label=name) for name in "sabc")
        nengo.Connection(nengo.Node(np.sin), source)
        for end, function in zip(ends, (None, None, np.square), strict=True):
            nengo.Connection(source, end, function=function, label=f"to {end.label}")
            nengo.Probe(end)
    groups = find_groups(graph_of(net))
    assert Group(("to a", "to b"), 22) in groups and Group(("to c",), 21) in groups


def test_nothing_is_confirmed_if_fresh_seeds_keep_failing():
    assert choose(MadeUpBench([0.1] * 4, luck=lambda seed: 3), 2, 5) is None
    assert not choose(
        MadeUpBench([0.1] * 4, luck=lambda seed: 1 + 2 * (seed > 3)), 2, 5
    ).is_confirmed


def test_only_lengths_that_fill_their_room_are_tried():
    formats = {"narrowest_weight": 8, "max_weight_bits": 24}
    assert useful_lengths(load_target({"formats": formats})) == [8, 16, 24]


def test_like_ensembles_are_one_group_and_the_models_own_lengths_stay():
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        stimulus = nengo.Node(lambda t: np.full(10, t), label="in")
        for name in "abcde":
            array = nengo.networks.EnsembleArray(5, 10, label=name)
            nengo.Connection(stimulus, array.input)
            nengo.Probe(array.output, label=f"{name} out")
        net.config[array].weight_bits = 6
    graph = graph_of(net)
    groups, counts = find_groups(graph), count_weights(graph)
    assert sum(counts.values()) == 5 * (50 + 50 + 10 + 10)
    assert Group(tuple(f"a/a_{i}" for i in range(10)), 50) in groups
    grouped = [name for group in groups for name in group.labels]
    assert sorted(grouped) == sorted(counts.keys() - graph.word_lengths.keys())


def test_the_command_saves_a_choice_that_verify_takes_and_resumes(tmp_path):
    def run(words):
        result = CliRunner().invoke(app, [*words.split(), "--time", "0.3", "--json"])
        return result.exit_code, json.loads(result.stdout)

    model = "channel --set neurons=60"
    status, found = run(f"tune {model} --seeds 2 -o {tmp_path}")
    assert status == 0 and found["fresh_seeds_passed"] == 2 and found["trials_run"] > 5
    assert found["memory"] <= found["memory_at_8_bits"]
    assert (tmp_path / "tune.png").read_bytes().startswith(b"\x89PNG")
    assert run(f"tune {model} --seeds 2 -o {tmp_path}")[1] == found | {"trials_run": 0}

    seed = found["fresh_seeds"][0]
    status, report = run(f"verify {model} --seed {seed} --word-lengths {tmp_path}")
    assert status == 0
    assert all(report[name] == found[name] for name in ("rounding", "weight_bits", "word_lengths"))


def test_options_outrank_the_file():
    def mapped(**options):
        options |= {"word_lengths": SAMPLE, "record": 0.01, "set": {"neurons": 20}}
        report = spikeloom.map("integrator", **options).report
        return report.rounding, report.weight_bits, report.word_lengths

    own = {"memory -> memory": 8, "output": 2}
    assert mapped() == ("fitted", 4, own)
    assert mapped(rounding="nearest", weight_bits=6) == ("nearest", 6, own)


def test_a_file_as_people_type_it(tmp_path):
    text = SAMPLE.read_text().replace('"fitted"', '" Fitted"').replace(": 8", ': "8"')
    text = text.replace('"weight_bits": 4', '"Weight_Bits": 4.0').replace("\n", "\r\n")
    (tmp_path / "a.json").write_bytes(text.encode("utf-16"))
    own = {"memory -> memory": 8, "output": 2}
    wanted = Precision(rounding="fitted", weight_bits=4, word_lengths=own)
    assert read_word_lengths(tmp_path / "a.json") == read_word_lengths(SAMPLE) == wanted


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version .* is 2.*Upgrade"),
        ("spikeloom-word-lengths", "other", "not a file of word lengths"),
        ('"weight_bits"', '"weightbits"', "Did you mean 'weight_bits'"),
        (": 8", ": 8.5", "memory -> memory is 8.5"),
        (": 8", ": 33", "at most 32"),
        ('"output"', '"memory -> memory"', "appears twice"),
    ],
)
def test_a_wrong_file_is_refused(old, new, message, tmp_path):
    (tmp_path / "a.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_word_lengths(tmp_path / "a.json")


def test_the_first_trials_that_were_stored_open_whole():
    for name, kind in ("tune-trial-1.json", Trial), ("tune-damages-1.json", Damages):
        stored = json.loads(SAMPLE.with_name(name).read_text())
        assert_holds(load_trial(SAMPLE.with_name(name), kind).model_dump(mode="json"), stored)
