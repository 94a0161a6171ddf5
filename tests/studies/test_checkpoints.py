import os
import subprocess
import sys
import time
from functools import partial

import joblib
import numba
import numpy as np
import pytest
from joblib.externals.loky.process_executor import TerminatedWorkerError

import extremal as ex
from extremal.studies import checkpoints
from extremal.studies.runner import simulate

# These are not part of a task, so a test can change them without making it another study.
calls = []
interruptions = set()


def draw(rng, factor=1):
    if len(calls) in interruptions:
        interruptions.clear()
        raise KeyboardInterrupt
    calls.append(None)
    return factor * rng.random(2)


def write_earlier(path, text):
    """Write a file as if before Python started."""
    path.write_text(text)
    os.utime(path, (0, 0))


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    """A stand-in for the library's source, which a test may edit."""
    folder = tmp_path / "library"
    folder.mkdir()
    write_earlier(folder / "core.py", "A = 1")
    monkeypatch.setattr(checkpoints, "_LIBRARY", folder)
    monkeypatch.setattr(checkpoints, "_is_users", lambda path: path.is_relative_to(tmp_path))
    with joblib.parallel_config(n_jobs=1):
        yield folder


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "parts"


@pytest.fixture
def run(folder):
    """Run 80 replications, in parts of two; check the results, and count those really run."""

    def counted(task=draw, count=80, **options):
        options = {"seed": 1} | options
        calls.clear()
        results = simulate(task, count, checkpoints=folder, **options)
        done = len(calls)
        np.testing.assert_array_equal(results, simulate(task, count, **options))
        return done

    return counted


def test_a_finished_study_is_not_run_again(run):
    assert [run(), run()] == [80, 0]


def test_an_interrupted_study_redoes_only_its_unfinished_parts(run):
    interruptions.add(31)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert run() == 50


def test_the_setting_names_the_default_folder(run, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder.parent))
    with monkeypatch.context() as setting:
        setting.setenv("EXTREMAL_CHECKPOINTS", "~/parts")
        simulate(draw, 80, seed=1)
    assert run() == 0


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"label": "b"}, {"task": partial(draw, factor=3)}, {"count": 120}]
)
def test_other_settings_reuse_nothing(run, change):
    first = {"task": partial(draw, factor=2)}
    run(**first)
    assert run(**first | change) == change.get("count", 80)


def closing_over(value):
    return lambda rng: draw(rng, len(repr(value)))


def of_a_class(factor):
    class Model:
        def __call__(self, rng):
            return draw(rng, factor)

    return Model()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (lambda rng: draw(rng) + 1, lambda rng: draw(rng) + 2),
        (lambda rng: draw(rng) + 1, lambda rng: draw(rng) - 1),
        (lambda rng, a=1: draw(rng, a), lambda rng, a=2: draw(rng, a)),
        (closing_over({"a"}), closing_over({"b"})),
        (closing_over("a"), closing_over(b"a")),
        (closing_over(np.arange(5000)), closing_over(np.arange(5000) % 4999)),
        (closing_over(ex.processes.ARMAX(0.5)), closing_over(ex.processes.ARMAX(0.6))),
        (of_a_class(1), of_a_class(2)),
    ],
    ids=["constant", "operator", "default", "set", "text", "array", "model", "class"],
)
def test_another_function_reuses_nothing(run, one, other):
    assert [run(one), run(other), run(one)] == [80, 80, 0]


def test_a_compiled_function_is_known_by_its_source_and_options(run):
    def holding(compiled):
        return lambda rng: draw(rng, compiled.py_func())

    def one():
        return 1

    tasks = [
        holding(numba.njit(function, fastmath=fast))
        for function, fast in [(one, False), (one, False), (one, True), (lambda: 2, False)]
    ]
    assert [run(task) for task in tasks] == [80, 0, 80, 80]


def test_other_library_code_or_packages_reuse_nothing(run, library, monkeypatch):
    run()
    write_earlier(library / "core.py", "A = 2")
    assert run() == 80
    monkeypatch.setattr(checkpoints, "_versions", lambda: ["numpy 99"])
    assert run() == 80


def test_code_edited_while_python_runs_leaves_nothing_to_reuse(run, library, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LOADED_AT", 1)
    (library / "core.py").write_text("A = 2")
    with pytest.warns(ex.ExtremalWarning, match="core.py has changed since Python started"):
        run()
    monkeypatch.setattr(checkpoints, "_LOADED_AT", time.time() + 1)
    assert [run(), run()] == [80, 0]


def test_modules_that_a_task_imports_only_as_it_runs_count(run, tmp_path, monkeypatch):
    def task(rng):
        if len(calls) < 0:
            import unloaded_model  # noqa: F401
        return draw(rng)

    write_earlier(tmp_path / "unloaded_model.py", "from unloaded_settings import A")
    write_earlier(tmp_path / "unloaded_settings.py", "A = 1")
    monkeypatch.syspath_prepend(tmp_path)
    run(task)
    write_earlier(tmp_path / "unrelated.py", "A = 2")
    assert run(task) == 0
    write_earlier(tmp_path / "unloaded_settings.py", "A = 2")
    assert run(task) == 80


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, other: b"",
        lambda content, other: content[:-8],
        lambda content, other: content[:-1] + bytes([content[-1] ^ 1]),
        lambda content, other: other,
    ],
    ids=["empty", "cut short", "one bit", "another part"],
)
def test_a_damaged_part_is_redone_and_replaced(run, folder, damage):
    run()
    part, other, *_ = folder.glob("*/*.part")
    part.write_bytes(damage(part.read_bytes(), other.read_bytes()))
    assert [run(), run()] == [2, 0]


def test_a_part_copied_from_another_study_is_redone(run, folder):
    run(seed=2)
    (foreign,) = folder.glob("*/0-2.part")
    run()
    (own,) = set(folder.glob("*/0-2.part")) - {foreign}
    own.write_bytes(foreign.read_bytes())
    assert run() == 2


def test_a_killed_worker_costs_only_the_unfinished_parts(tmp_path, folder):
    expected = simulate(lambda rng: rng.random(), 40, seed=1)
    log, marker = tmp_path / "log", tmp_path / "saved when killed"
    deadline = time.time() + 120

    def task(rng):
        value = rng.random()
        if value == expected[25] and not marker.exists():
            while len(list(folder.glob("*/*.part"))) < 10 and time.time() < deadline:
                time.sleep(0.01)
            marker.write_text(" ".join(part.stem.split("-")[0] for part in folder.glob("*/*.part")))
            os._exit(1)
        with log.open("a") as file:
            file.write(f"{value}\n")
        return value

    with joblib.parallel_config(n_jobs=2):
        np.testing.assert_array_equal(simulate(task, 40, seed=1, checkpoints=folder), expected)
    saved, ran = np.loadtxt(marker, dtype=int), np.loadtxt(log)
    assert saved.size >= 10
    assert [np.count_nonzero(ran == value) for value in expected[saved]] == [1] * saved.size


def test_a_task_that_kills_every_worker_is_given_up(monkeypatch):
    attempts = []

    def dying(self, jobs):
        attempts.append(jobs)
        raise TerminatedWorkerError

    monkeypatch.setattr(joblib.Parallel, "__call__", dying)
    with pytest.raises(TerminatedWorkerError):
        simulate(draw, 2, seed=1)
    assert len(attempts) == 3


# As in a notebook, the cell's file name differs each time. So do the order of its set, and the
# identifiers that cloudpickle gives its class.
SCRIPT = """
import os, sys
from dataclasses import dataclass
import joblib
import model
from extremal.studies.runner import simulate

exec(compile('''
@dataclass(frozen=True)
class Design:
    names: set

design = Design(set("abcdefgh"))

def task(rng):
    return model.draw(rng) * len(design.names) * (os.name not in {"a", "b", "c", "d"})
''', f"cell_{os.getpid()}.py", "exec"))

with joblib.parallel_config(n_jobs=1):
    print(simulate(task, 40, seed=1, checkpoints="parts").sum(), len(model.calls))
"""
MODEL = """
import os
calls = []

def draw(rng):
    if str(len(calls)) == os.environ["DIE_AFTER"]:
        os._exit(9)
    calls.append(None)
    return FACTOR * rng.random()
"""


def test_a_new_process_resumes_unless_the_users_module_has_changed(tmp_path):
    def start(factor, hash_seed, die_after=""):
        (tmp_path / "model.py").write_text(MODEL.replace("FACTOR", factor))
        environment = os.environ | {"PYTHONHASHSEED": hash_seed, "DIE_AFTER": die_after}
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.run(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE)

    total = simulate(lambda rng: 8 * rng.random(), 40, seed=1).sum()
    assert start("1", "1", die_after="30").returncode == 9
    assert list(map(float, start("1", "2").stdout.split())) == [total, 10]
    assert list(map(float, start("2", "2").stdout.split())) == [2 * total, 40]
