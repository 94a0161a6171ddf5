import os
import time

import joblib
import numpy as np
import pytest

import extremal as ex
from extremal.studies.runner import simulate
from tests.many.support import on_a_cluster

distributed = pytest.importorskip("distributed", reason="Dask is not installed")


@pytest.fixture(scope="module")
def on_dask():
    def run(*arguments, **options):
        with joblib.parallel_config(backend="dask"):
            return simulate(*arguments, **options)

    with on_a_cluster(threads_per_worker=1):
        yield run


def alone(*arguments, **options):
    with joblib.parallel_config(n_jobs=1):
        return simulate(*arguments, **options)


def test_a_cluster_gives_the_results_of_one_worker(on_dask):
    def task(rng):
        x = ex.processes.ARMAX(0.5).sample(300, rng=rng)
        return ex.runs(x, k=10).theta, os.getpid()

    results = on_dask(task, 83, seed=1)
    assert os.getpid() not in results[:, 1]
    np.testing.assert_array_equal(results[:, 0], alone(task, 83, seed=1)[:, 0])


@pytest.mark.parametrize("mishap", ["error", "killed worker"])
def test_a_mishap_costs_only_the_unfinished_parts(on_dask, tmp_path, monkeypatch, mishap):
    monkeypatch.setattr("extremal.studies.checkpoints._source_files", lambda imports: [])
    deadline = time.time() + 120
    expected = alone(lambda rng: rng.random(), 40, seed=1)
    folder, log, marker = tmp_path / "parts", tmp_path / "log", tmp_path / "saved by then"
    held = tmp_path / "held by the worker"
    held.touch()

    def task(rng):
        value = rng.random()
        if value == expected[30] and not marker.exists():
            while len(list(folder.glob("*/*.part"))) < 10 and time.time() < deadline:
                time.sleep(0.01)
            marker.write_text(" ".join(part.stem.split("-")[0] for part in folder.glob("*/*.part")))
            if mishap == "error":
                raise InterruptedError
            results = list(distributed.get_worker().data.values())
            starts = [batch[0][0].start for batch in results if isinstance(batch, list)]
            held.write_text(" ".join(map(str, starts)))
            os._exit(1)
        with log.open("a") as file:
            file.write(f"{value}\n")
        return value

    if mishap == "error":
        with pytest.raises(InterruptedError):
            on_dask(task, 40, seed=1, checkpoints=folder)
    np.testing.assert_array_equal(on_dask(task, 40, seed=1, checkpoints=folder), expected)
    saved, ran = np.loadtxt(marker, dtype=int), np.loadtxt(log)
    assert saved.size >= 10
    # Dask recomputes what a dead worker still held, even if it had been delivered.
    saved = np.setdiff1d(saved, np.array(held.read_text().split(), dtype=int))
    assert saved.size >= 5
    assert [np.count_nonzero(ran == value) for value in expected[saved]] == [1] * saved.size
