import io
import os
import sys
import warnings
import zlib
from types import SimpleNamespace

import joblib
import numpy as np
import pytest

import extremal as ex
from extremal.progress import STATUS_FILE
from extremal.studies.runner import mean_and_error, scale, scaled, simulate


@pytest.fixture(autouse=True)
def _one_worker():
    with joblib.parallel_config(n_jobs=1):
        yield


def draw(rng):
    return rng.random(3)


def test_the_streams_are_those_that_the_book_was_run_with():
    children = np.random.SeedSequence((7, zlib.crc32(b"ARCH"))).spawn(83)
    expected = [draw(np.random.default_rng(child)) for child in children]
    np.testing.assert_array_equal(simulate(draw, 83, seed=7, label="ARCH"), expected)


def test_two_workers_give_the_results_of_one():
    def task(rng):
        x = ex.processes.ARMAX(0.5).sample(300, rng=rng)
        return ex.runs(x, k=10).theta, os.getpid()

    alone = simulate(task, 83, seed=1)
    with joblib.parallel_config(n_jobs=2):
        shared = simulate(task, 83, seed=1)
    assert set(alone[:, 1]) == {os.getpid()}
    assert os.getpid() not in shared[:, 1]
    np.testing.assert_array_equal(shared[:, 0], alone[:, 0])


@pytest.mark.parametrize("fewer", [1, 39, 41, 199])
def test_more_replications_extend_fewer(fewer):
    more = simulate(draw, 200, seed=1)
    np.testing.assert_array_equal(simulate(draw, fewer, seed=1), more[:fewer])


def test_seeds_and_labels_share_no_numbers():
    runs = [simulate(draw, 50, seed=seed, label=label) for seed in (0, 1) for label in ("", "a")]
    assert np.unique(runs).size == 4 * 50 * 3


@pytest.mark.parametrize(("value", "shape"), [(True, ()), ([1], (1,)), (np.eye(2), (2, 2))])
def test_results_are_stacked_as_floats(value, shape):
    results = simulate(lambda rng: value, 5, seed=1)
    assert (results.shape, results.dtype) == ((5, *shape), float)


def test_a_task_may_fill_the_same_array_each_time():
    buffer = np.empty(3)
    results = simulate(lambda rng: rng.random(out=buffer), 200, seed=1)
    np.testing.assert_array_equal(results, simulate(draw, 200, seed=1))


@pytest.mark.parametrize(
    ("count", "seed", "named"),
    [(0, 1, "replications"), (2.5, 1, "replications"), (5, -1, "seed"), (5, None, "seed")],
)
def test_bad_counts_and_seeds_are_named(count, seed, named):
    with pytest.raises(ValueError, match=named):
        simulate(draw, count, seed=seed)


def test_an_error_in_the_task_is_raised():
    with pytest.raises(ZeroDivisionError):
        simulate(lambda rng: 1 / 0, 5, seed=1)


def test_only_our_own_warnings_are_silenced():
    def task(rng):
        warnings.warn("few clusters", ex.ExtremalWarning, stacklevel=1)
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return 0

    with pytest.warns(RuntimeWarning) as caught:
        simulate(task, 1, seed=1)
    assert [str(warning.message) for warning in caught] == ["overflow"]


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe", "build"])
def test_the_progress_bar_shows_only_to_someone_watching(monkeypatch, place):
    class Stream(io.StringIO):
        def isatty(self):
            return place == "terminal"

    displayed = []
    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr("IPython.display.DisplayHandle.display", lambda *_, **__: None)
    monkeypatch.setattr(
        "IPython.display.DisplayHandle.update", lambda _, data, raw: displayed.append(data)
    )
    monkeypatch.delenv("EXTREMAL_BUILD", raising=False)
    if place in ("notebook", "build"):
        monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=None))
    if place == "build":
        monkeypatch.setenv("EXTREMAL_BUILD", "_build")
    simulate(draw, 5, seed=1, label="ARCH")
    assert "ARCH" in stream.getvalue() if place == "terminal" else stream.getvalue() == ""
    assert ("ARCH" in str(displayed)) == (place == "notebook")
    assert displayed[-1:] in ([], [{"text/html": ""}])


def test_the_build_can_read_how_far_a_simulation_has_come(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv(STATUS_FILE, str(file := tmp_path / "status"))
    seen = []
    simulate(lambda rng: seen.append(file.read_text()) or 0, 5, seed=1, label="ARCH")
    assert (seen[0], file.read_text(), capsys.readouterr().err) == ("ARCH: 0 of 5", "", "")


@pytest.mark.parametrize(
    ("setting", "counts"),
    [("", [5, 199, 1000]), ("full", [5, 199, 1000]), ("quick", [5, 20, 50])],
)
def test_the_quick_scale_cuts_the_counts(monkeypatch, setting, counts):
    monkeypatch.setenv("EXTREMAL_SCALE", setting)
    assert [scaled(count) for count in (5, 199, 1000)] == counts


def test_an_unknown_scale_is_refused(monkeypatch):
    monkeypatch.setenv("EXTREMAL_SCALE", "fast")
    with pytest.raises(ValueError, match=r"EXTREMAL_SCALE.*'quick'"):
        scale()


def test_the_mean_and_its_error_leave_out_nan():
    nan = np.nan
    mean, error = mean_and_error(np.array([[1, 1, 4, nan], [2, nan, nan, nan], [6, 3, nan, nan]]))
    np.testing.assert_allclose(mean, [3, 2, 4, nan])
    np.testing.assert_allclose(error, [np.sqrt(7 / 3), 1, nan, nan])
