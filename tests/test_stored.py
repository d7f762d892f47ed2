"""Files as each format version wrote them. They must open, whole, in every later release, so never regenerate them."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import posreal
import posreal_sim
from cores import assert_promise, hard_samples
from posreal.datapath.model import Model
from posreal.datapath.packet import Packet
from posreal.files.build_folder import Folder
from posreal.files.settings import read_words
from stream_cases import assert_streams_keep_the_promise
from tunable_cores import KINDS
from window_filters import means

STORED = Path(__file__).parent / "stored" / "v1"
FILTER = {"b": [0.2, 0.1], "a": [1, -1.0, 0.5]}


@pytest.mark.parametrize("name", ["filter.json", "realization.json"])
def test_files(name):
    wanted = signal.lfilter(*FILTER.values(), signal.unit_impulse(20))
    assert posreal.load(STORED / name).impulse(20).ravel() == pytest.approx(wanted)


def test_a_realization_keeps_its_matrices():
    content = json.loads((STORED / "realization.json").read_text())
    realization = posreal.Realization.from_dict(content)
    assert all(np.array_equal(getattr(realization, name), content[name]) for name in "ABCD")


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_build_folders(tmp_path, arch):
    folder = Folder.open(shutil.copytree(STORED / arch, tmp_path / arch))
    assert_promise(FILTER, folder.design, hard_samples(FILTER, folder.design, 40))
    assert posreal_sim.verify(folder.path).status == posreal_sim.prove(folder.path).status == "passed"


@pytest.mark.parametrize("name", ["windows", "block-sums", "wrapping", "serial-windows", "signed", "serial-signed"])
@pytest.mark.sampled
def test_build_folders_of_version_2(tmp_path, name):
    keys = FILTER if name.endswith("signed") else {"b": means(24, 24).tolist()}
    folder = Folder.open(shutil.copytree(STORED.with_name("v2") / name, tmp_path / name))
    assert_promise(keys, folder.design, hard_samples(keys, folder.design, 48))
    assert posreal_sim.prove(folder.path).status == "passed"


def test_a_slow_realization_keeps_its_leak():
    content = json.loads((STORED.with_name("v2") / "realization-with-leaks.json").read_text())
    assert posreal.Realization.from_dict(content).to_dict()["leaks"] == [1e-12]


def test_a_check_result():
    folder = Folder.open(STORED / "parallel")
    assert (folder.results()["prove"].status, folder.results()["prove"].build) == ("passed", folder.fingerprint)


def test_a_check_result_of_version_2():
    folder = Folder.open(STORED.with_name("v4") / "butterworth")
    result = folder.results()["prove"]
    assert result.status == "passed" and folder.was_checked_by(result)
    assert result.files["core.v"] == hashlib.sha256((folder.path / "core.v").read_bytes()).hexdigest()


@pytest.mark.parametrize("name", ["channels", "serial-channels", "lifted"])
@pytest.mark.sampled
def test_build_folders_of_version_3(tmp_path, name):
    folder = Folder.open(shutil.copytree(STORED.with_name("v3") / name, tmp_path / name))
    assert_streams_keep_the_promise(FILTER, folder.design)
    assert posreal_sim.prove(folder.path).status == "passed"


@pytest.mark.parametrize("name", ["butterworth", "serial-trapezoid"])
@pytest.mark.sampled
def test_build_folders_and_settings_of_version_4(tmp_path, name):
    folder = Folder.open(shutil.copytree(STORED.with_name("v4") / name, tmp_path / name))
    keys = KINDS[name.removeprefix("serial-")][2]
    setting = posreal.tune(folder.design, keys)
    assert_promise(keys, setting, hard_samples(keys, setting, 100))
    assert posreal_sim.prove(folder.path).status == "passed"

    (words,) = {read_words(folder.path / f"setting.{suffix}", folder) for suffix in ("json", "hex", "h")}
    model = Model(Packet(setting.graph).graph_under(words), setting.input, setting.output, None, 1)
    step = np.array(model([[100]] * 50)).ravel()
    assert abs(step - signal.lfilter(keys["b"], keys["a"], np.full(50, 100.0))).max() < 1
