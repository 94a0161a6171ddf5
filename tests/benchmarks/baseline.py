"""This checkout beside an earlier commit, in the same environment and at the same time."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from numpy.testing import assert_allclose

from tests.benchmarks.commands import BIN, ROOT, call
from tests.benchmarks.measure import Row, duration
from tests.book.pages import LESSONS, source

BASELINE = "29a291a"
TURN = 2  # Seconds. A longer pause could pass for a lost worker.
RUN_PAGES = """import sys; from pathlib import Path; from bookmaker.execution import Executor
(build := Path("_lessons")).mkdir()
Executor(Path.cwd(), build.resolve(), str(build / "cache")).run(sys.argv[1:])"""


@contextmanager
def checkouts():
    """Copies of the working tree and of the baseline, with nothing built or compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "ours"), Path(scratch, "baseline")
        listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").stdout
        for name in listed.decode().split("\0"):
            if (ROOT / name).is_file():
                (ours / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, ours / name)
        with tarfile.open(fileobj=io.BytesIO(call("git", "archive", BASELINE).stdout)) as archive:
            archive.extractall(theirs, filter="data")
        yield ours, theirs


def started(command, folder, **options):
    paths = os.pathsep.join(str(folder / part) for part in ("src", "book/_ext"))
    settings = os.environ | {"PYTHONPATH": paths, "EXTREMAL_SCALE": "full"}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)  # Our Makefile would drop it for our side alone.
    return subprocess.Popen(
        command, cwd=folder, env=settings, stdout=subprocess.PIPE, text=True, **options
    )


def share(job, ours, theirs, goal, ratio=None):
    ratio = ours / theirs if ratio is None else ratio
    measured = f"{duration(ours)} against {duration(theirs)}: {ratio:.3f}"
    return Row(job, measured, f"{goal}" if goal else "", goal and ratio <= goal)


def calls():
    """The two sides take turns, and the ratio is the median over the turns."""

    def ask(process, name):
        print(name, file=process.stdin, flush=True)
        return np.array(process.stdout.readline().split(), dtype=float)

    command = [sys.executable, "-P", Path(__file__).with_name("calls.py")]
    with checkouts() as folders:
        sides = [started(command, folder, stdin=subprocess.PIPE) for folder in folders]
        for name, size, goal in (
            ("extremal_index", "14,600 days", 0.4),
            ("block_moments", "n = 8192", 0.3),
            ("return_level", "14,600 days, at a given quantile", None),
            ("two_periods", "86 years of days", 0.333),
        ):
            turns = np.array([[ask(side, name) for side in sides] for _ in range(101)])[1:]
            assert_allclose(turns[0, 0, 1:], turns[0, 1, 1:], rtol=1e-5, err_msg=name)
            ours, theirs = turns[..., 0].T
            job, ratio = f"`{name}` with its interval, {size}", np.median(ours / theirs)
            yield share(job, np.median(ours), np.median(theirs), goal, ratio)
        for side in sides:
            side.communicate()


class Cost(NamedTuple):
    """The processor time of a command with all its children, and its longest silence."""

    seconds: float
    silence: float


def cost(process, may_fail):
    times, lines = [time.monotonic()], []
    with process.stdout:
        for line in process.stdout:
            times.append(time.monotonic())
            lines.append(line)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    has_ended = process.returncode == 0 or (may_fail and " passed" in "".join(lines[-3:]))
    assert has_ended, f"wait status {process.returncode}\n" + "".join(lines[-60:])
    return Cost(usage.ru_utime + usage.ru_stime, np.diff([*times, time.monotonic()]).max())


@contextmanager
def paused(process):
    family = []
    try:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            family += [parent, *parent.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.suspend()
        yield
    finally:
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.resume()


def beside(command, folders, expected):
    """The sides take short turns, since a shared machine changes its speed from minute to minute.

    Our turn is the `expected` share of the baseline's, so that the two end together.
    """
    sides = [started(command, folder, stderr=subprocess.STDOUT) for folder in folders]
    with ThreadPoolExecutor() as pool:
        # The baseline's tests of signals lose a race now and then, and cannot be mended.
        costs = list(map(partial(pool.submit, cost), sides, (False, True)))
        while not any(each.done() for each in costs):
            for waiting, seconds in zip(sides, (TURN, expected * TURN), strict=True):
                with paused(waiting):
                    wait(costs, seconds, "FIRST_COMPLETED")
        return [each.result() for each in costs]


def builds():
    with checkouts() as folders:
        ours, theirs = beside([BIN / "jupyter-book", "build", ".", "-W"], folders, 0.55)
        yield share("cold book at the papers' scale", ours.seconds, theirs.seconds, 0.4)
        yield Row("its longest silence", duration(ours.silence), "30 s", ours.silence <= 30)
        for name in ("replication.csv", "claims.csv"):
            now, before = (pd.read_csv(folder / "_build" / name) for folder in folders)
            kept = ["paper", "item", "cell", "verdict"]
            changed = len(now[kept].compare(before[kept]))
            yield Row(f"changed verdicts in `{name}`", f"{changed} of {len(now)}", "0", not changed)

        lessons = [page for page in LESSONS if "page.replications(" not in source(page)]
        lessons = [page for page in lessons if (folders[1] / f"{page}.md").exists()]
        ours, theirs = beside([sys.executable, "-c", RUN_PAGES, *lessons], folders, 0.5)
        job = f"a lesson with no long simulation, the mean of {len(lessons)}"
        yield share(job, ours.seconds / len(lessons), theirs.seconds / len(lessons), 0.5)

        installed = [f"--old-file={BIN.parent}/{stamp}" for stamp in (".dev", ".r")]
        ours, theirs = beside(["make", "test", f"VENV={BIN.parent}", *installed], folders, 0.9)
        yield share("`make test`", ours.seconds, theirs.seconds, 0.6)
