"""The researcher's example, run as a program outside the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import sensorprint
from sensorprint.cluster import Cluster
from sensorprint.photos.write import write_photo
from tests.runtime.test_cluster import loopback

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/compare.py"


def test_it_is_short():
    assert len(EXAMPLE.read_text("utf-8").splitlines()) < 30


def test_threads_and_dask_give_the_same_and_a_worker_names_a_faulty_function(tmp_path):
    for seed, (name, count) in enumerate((("victim", 70), ("other", 4))):
        camera = sensorprint.SimulatedCamera((128, 256), seed=seed)
        for number in range(count):
            write_photo(tmp_path / name / f"{number}.png", camera.photo(100 * seed + number))

    def output(*scheduler):
        command = [sys.executable, EXAMPLE, "victim", "other", *scheduler]
        return subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout

    lines = output().splitlines()
    assert len(lines) == 8
    assert min(Image.open(tmp_path / "roc.png").size) > 400
    with loopback(1) as local, Cluster(local.scheduler_address) as cluster:
        assert output(local.scheduler_address).splitlines() == lines
        # It passes the first try, which is on a plane of another size.
        wide_only = {"denoiser": lambda plane: plane[:96] / 2, "quick": True, "sizes": ["128x128"]}
        with pytest.raises(sensorprint.UsageError, match="denoiser <lambda> was given"):
            sensorprint.experiment("setup-b", sensorprint.Simulator(count=2), executor=cluster, **wide_only)
