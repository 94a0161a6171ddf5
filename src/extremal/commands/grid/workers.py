"""Dask's scheduler on local processes, with a progress bar for someone who is watching."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

import dask
import joblib
from dask.callbacks import Callback
from joblib.externals.loky import ProcessPoolExecutor

from extremal.parallel import end_with
from extremal.progress import progress

_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _start(parent: int) -> None:
    """Ctrl-C and a hang-up reach the workers too, and it is for the command to end them."""
    for number in {signal.SIGINT, *ENDING_SIGNALS} - {signal.SIGTERM}:
        signal.signal(number, signal.SIG_IGN)
    end_with(parent)


@contextmanager
def processes() -> Iterator[None]:
    """Threads would wait for Python's lock, and would write on after an interrupt."""
    count = dask.config.get("num_workers", None) or joblib.cpu_count()
    pool = ProcessPoolExecutor(
        count, timeout=60, env=_SETTINGS, initializer=_start, initargs=(os.getpid(),)
    )
    try:
        with dask.config.set(scheduler="processes", pool=pool, chunksize=1):
            yield
    except BrokenExecutor as error:
        raise OSError(
            "A worker was killed, perhaps for want of memory. "
            "Use fewer, as with DASK_NUM_WORKERS=2."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def watched(label: str) -> Iterator[None]:
    with progress(label, 0, 0) as bar:

        def start(_: Any, state: dict[str, Any]) -> None:
            bar.reset(sum(len(state[part]) for part in ("ready", "waiting", "running")))

        with Callback(start_state=start, posttask=lambda *_: bar.update()):  # type: ignore[no-untyped-call]
            yield
