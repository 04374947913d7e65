"""The image format: old versions, damage, and writers that race."""

import json
import multiprocessing
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from enum import EnumType
from pathlib import Path

import numpy as np
import pytest

import spikeloom
from spikeloom import InputError
from spikeloom.emulator.engine import FixedEngine
from spikeloom.mapper.ir.storage import load_image, save_image
from spikeloom.mapper.ir.storage.codec import Record
from spikeloom.mapper.ir.storage.format import IMAGE, VERSION
from spikeloom.targets.schema import default_provenance
from tests.networks import random_network
from tests.running import assert_identical, image_of, probe_data, rmse

SAMPLES = Path(__file__).parents[1] / "samples"
OLD = SAMPLES / "image-1-without-lif"


@pytest.fixture
def folder(tmp_path):
    spikeloom.load(OLD).save(tmp_path / "image")
    return tmp_path / "image"


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def edit_arrays(folder, change):
    (path,) = folder.glob("arrays-*")
    arrays = dict(np.load(path))
    change(arrays)
    np.savez_compressed(path, **arrays)


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize("sample", [f"image-{VERSION}", f"image-{VERSION}-cells"])
def test_samples_give_the_probe_data_that_they_were_stored_with(sample, timing, tmp_path):
    stored = dict(np.load(SAMPLES / sample / "spikeloom-chip.npz"))
    spikeloom.load(SAMPLES / sample).save(tmp_path)
    for place in SAMPLES / sample, tmp_path:
        run = spikeloom.load(place).run(0.05, timing=timing)
        for name in stored.keys() - {"t"}:
            np.testing.assert_allclose(run[name], stored[name], 1e-12, 1e-15)


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize("sample", ["image-1-uncorrected", "image-2", "image-3", "image-3-cells"])
def test_older_samples_run_as_near_to_float_as_they_did(sample, timing, tmp_path):
    """Their models other than LIF round in other places now, so the last bits of a value move."""
    wanted, before = (np.load(SAMPLES / sample / f"spikeloom-{n}.npz") for n in ("float", "chip"))
    spikeloom.load(SAMPLES / sample).save(tmp_path)
    run, saved = (spikeloom.load(f).run(0.05, timing=timing) for f in (SAMPLES / sample, tmp_path))
    for name in set(wanted) - {"t"}:
        np.testing.assert_array_equal(saved[name], run[name])
        assert rmse(run[name], wanted[name]) <= rmse(before[name], wanted[name]) + 2**-15, name


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize("sample", [SAMPLES / "image-1", OLD], ids=["LIF", "Voja"])
def test_version_1_runs_with_the_corrected_arithmetic(sample, timing):
    wanted, before = (np.load(sample / f"spikeloom-{name}.npz") for name in ("float", "chip"))
    run = spikeloom.load(sample).run(0.05, timing=timing)
    names = set(wanted) - {"t"}
    now, then = (
        np.array([rmse(data[name], wanted[name]) / rmse(wanted[name], 0) for name in names])
        for data in (run, before)
    )
    assert (now <= then + 1e-3).all() and now.sum() < then.sum()


def test_an_image_of_version_1_keeps_its_own_figures_and_plan():
    stored, image = json.loads((OLD / "manifest.json").read_text())["image"], load_image(OLD).image
    target = image.target
    assert is_within(stored["target"], target.model_dump(mode="json"))
    assert target.provenance.keys() == default_provenance().keys()
    assert load_image(SAMPLES / "image-1").image.target.mesh.one_board and not target.mesh.one_board
    assert not any([target.link.board_buffer, target.energy.idle_board, target.costs.dma_setup])
    assert not any([target.host.latency, target.host.packet_bits])
    arrays = np.load(next(OLD.glob("arrays-*")))
    for use in "cycles", "planned_cycles", "dtcm", "sdram":
        found, names = getattr(image.loads, use), stored["loads"][use]
        assert found.keys() == names.keys()
        assert_identical([found[key] for key in names], [arrays[name] for name in names.values()])


def test_the_specification_names_every_field():
    page = (Path(__file__).parents[2] / "docs" / "image-format.md").read_text("utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", page))))
    assert set(stored_names(IMAGE)) - named == set()


def stored_names(kind):
    if isinstance(kind, Record):
        for name, part in kind.fields.items():
            yield name
            yield from stored_names(part)
    elif isinstance(kind, list):
        yield from stored_names(kind[0])
    elif isinstance(kind, EnumType):
        yield from (name.lower() for name in kind.__members__)


def test_results_of_version_1_open_whole():
    report = spikeloom.load(SAMPLES / "image-1").report
    assert report.passed and report.cycle_timing and report.target == "sample"
    for name, part in ("run", "run"), ("verification", "verification"):
        stored = json.loads((OLD / f"spikeloom-{name}.json").read_text())[part]
        assert is_within(stored, json.loads(spikeloom.load(OLD).report.model_dump_json())[part])


def is_within(old, new):
    if isinstance(old, dict):
        return all(is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def test_what_is_saved_is_the_current_version_to_the_byte(tmp_path):
    """If this fails, the format has changed: it needs a new version, a migration and a sample."""
    sample = SAMPLES / f"image-{VERSION}"
    spikeloom.load(sample).save(tmp_path)
    for path in [tmp_path / "manifest.json", *tmp_path.glob("arrays-*")]:
        assert path.read_bytes() == (sample / path.name).read_bytes()


@pytest.mark.parametrize("seed", range(3))
def test_an_image_runs_the_same_after_storing(seed, tmp_path):
    image = image_of(random_network(seed), weight_bits=(16, 5, 32)[seed])
    save_image(image, tmp_path)
    loaded = load_image(tmp_path).image
    loaded = replace(loaded, host=replace(loaded.host, hosts=image.host.hosts))
    assert_identical(probe_data(FixedEngine(loaded), 30), probe_data(FixedEngine(image), 30))


@pytest.mark.parametrize("kept", [0, 100, -30])
@pytest.mark.parametrize("pattern", ["*.json", "*.npz"])
def test_truncated_files_are_refused(folder, pattern, kept):
    (path,) = folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        spikeloom.load(folder)


def test_the_checksum_covers_manifest_and_arrays_but_not_their_packing(folder, tmp_path):
    edit_arrays(folder, lambda arrays: None)
    path = folder / "manifest.json"
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert spikeloom.load(folder).report.neurons == 18
    path.write_text(path.read_text("utf-16"))
    edit_manifest(folder, lambda manifest: manifest["image"]["host"].update(dt=0.002))
    edit_arrays(copy, lambda arrays: arrays["image.neurons.numbers.bias"].put(0, 1))
    for damaged in folder, copy:
        with pytest.raises(InputError, match="checksum"):
            spikeloom.load(damaged)


def test_a_newer_version_is_refused(folder):
    edit_manifest(folder, lambda manifest: manifest.update(version=VERSION + 1))
    with pytest.raises(InputError, match="newer"):
        spikeloom.load(folder)


@pytest.mark.parametrize(
    ("edit", "change", "message"),
    [
        (edit_manifest, lambda m: m["image"]["neurons"]["models"][0].update(kind=77), "'77'"),
        (edit_arrays, lambda a: a["image.neurons.populations.model"].put(0, 77), "damaged"),
        (edit_arrays, lambda a: a["image.program.taps.channel"].put(0, 10**6), "do not agree"),
        (edit_arrays, lambda a: a.update({"image.placement.chip": np.array([0.5])}), "int32"),
        (edit_manifest, lambda m: m["image"].pop("program"), "lacks 'program'"),
    ],
)
def test_version_1_has_no_checksum_and_is_still_checked(edit, change, message, tmp_path):
    folder = shutil.copytree(OLD, tmp_path / "image")
    edit(folder, change)
    with pytest.raises(InputError, match=message):
        spikeloom.load(folder)


def race(sample, folder, barrier, rounds):
    """Save at the same moment as a rival, and then see that one whole image is there."""
    image = load_image(sample).image
    try:
        for _ in range(rounds):
            barrier.wait()
            save_image(image, folder)
            load_image(folder)  # perhaps while the rival writes
            barrier.wait()
            load_image(folder)
            assert len(list(folder.glob("arrays-*"))) == 1
    except BaseException:
        barrier.abort()
        raise


def test_two_processes_never_leave_a_corrupt_folder(tmp_path):
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(2, timeout=300)
    rival = context.Process(target=race, args=(OLD, tmp_path, barrier, 200))
    rival.start()
    race(SAMPLES / "image-1", tmp_path, barrier, 200)
    rival.join()
    assert rival.exitcode == 0


def test_nor_do_two_threads(tmp_path):
    barrier = multiprocessing.Barrier(2, timeout=300)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda s: race(s, tmp_path, barrier, 20), [OLD, SAMPLES / "image-1"]))
    assert load_image(tmp_path).image.target.name in ("sample", "spinnaker1")
