"""A build that says where it is, and that Ctrl-C ends."""

import os
import signal
import subprocess
import sys
import time

import heartbeat
import nbformat
import psutil
import pytest
from bookmaker.kernels import Run
from bookmaker.scheduling import Scheduler

from tests.book.notebooks import run
from tests.book.pages import ROOT, source

HEADER = source("book/index").split("\n# ")[0]
BUILD = """import logging, signal, sys; from pathlib import Path
import heartbeat; from bookmaker.execution import Executor
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.getLogger("sphinx").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("sphinx").setLevel("INFO")
heartbeat.PAUSE = 0.2
Executor(Path.cwd(), Path.cwd(), "cache").run(sys.argv[1:])"""
ENDLESS = """import os, time
from extremal.studies.runner import simulate
simulate(lambda rng: time.sleep(float(os.environ["PAUSE"])) or 0, 4000, seed=1, label="Model A");"""


def test_a_silent_command_gets_a_line_now_and_then_and_keeps_its_exit_code(monkeypatch, capsys):
    monkeypatch.setattr(heartbeat, "PAUSE", 0.01)
    command = [sys.executable, "-c", "import time; time.sleep(0.3); raise SystemExit(3)"]
    assert heartbeat.main("Installing", *command) == 3
    first, second, *_ = capsys.readouterr().out.splitlines()
    assert (first, second.endswith(" s so far")) == ("Installing", True)


def test_a_page_sees_nothing_of_the_one_before():
    code = """import os, extremal
print(hasattr(extremal, "left"), "LEFT" in os.environ, "left" in dir(), os.listdir())
extremal.left = os.environ["LEFT"] = left = "behind"; open("left", "w").close()"""
    for _ in range(2):
        notebook = run(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
        assert notebook.cells[0].outputs[0].text == "False False False []\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
def test_ctrl_c_lets_a_page_be_stored_to_its_end(monkeypatch):
    def keep(name, seconds):
        time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.2)
        kept.append(name)

    monkeypatch.setattr(Run, "execute", lambda *_: 1.0)
    kept, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Scheduler({}).run({"a": nbformat.v4.new_notebook()}, keep)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert kept == ["a"]


@pytest.mark.book
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("short", [["a"], ["a", "b"]], ids=["started", "forked"])
def test_ctrl_c_ends_the_build_and_the_next_keeps_the_finished_pages(tmp_path, short):
    for name, code in [*((name, f"print({name!r})") for name in short), ("long", ENDLESS)]:
        page = f"{HEADER}\n# Title\n\n```{{code-cell}} ipython3\n{code}\n```\n"
        (tmp_path / f"{name}.md").write_text(page)

    def build(pause):
        settings = {"PYTHONPATH": str(ROOT / "book/_ext"), "PAUSE": pause, "EXTREMAL_SCALE": "full"}
        return subprocess.Popen(
            [sys.executable, "-c", BUILD, *short, "long"],
            cwd=tmp_path,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    with build("1000") as first:  # Left alone, this page would take weeks.
        assert "EXTREMAL_SCALE=quick" in first.stdout.readline()
        wanted = "1 page left] long: cell 1 of 1; Model A: 0 of 4000"
        assert any(wanted in line for line in first.stdout)
        family = psutil.Process(first.pid).children(recursive=True)
        first.send_signal(signal.SIGINT)
        said = first.stdout.read()
    assert (first.returncode, "Traceback" in said, "Interrupted." in said) == (130, False, True)
    time.sleep(0.5)
    assert [each for each in family if each.is_running() and each.status() != "zombie"] == []

    with build("0") as second:
        said = second.stdout.read()
    assert "Running 1 page," in said
    assert (second.returncode, "long: executed" in said) == (0, True), said
