"""Work in parts, on every core or on the back end that `joblib.parallel_config` names."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError

_Part = TypeVar("_Part")
_ATTEMPTS = 3


def chosen_workers() -> int | None:
    """The number that the user has set, if any."""
    return joblib.parallel.get_active_backend()[1]


def end_with(parent: int) -> None:
    """Start a worker's watch on its parent, which cannot end it if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Elsewhere an orphan keeps the number of its parent.
        threading.Thread(target=watch, daemon=True).start()


def _named(part: _Part, function: Callable[..., Any], *arguments: Any) -> tuple[_Part, Any]:
    return part, function(*arguments)


def finished_parts(
    function: Callable[..., Any],
    parts: Sequence[_Part],
    arguments: Callable[[_Part], tuple[Any, ...]],
) -> Iterator[tuple[_Part, Any]]:
    """Each part with `function(*arguments(part))`, as it ends. Killed parts run again."""
    left, backend = dict.fromkeys(parts), joblib.parallel.get_active_backend()[0]
    is_local = isinstance(backend, joblib.parallel.LokyBackend)
    watched = {"initializer": end_with, "initargs": (os.getpid(),)} if is_local else {}
    for attempt in range(1, _ATTEMPTS + 1):
        jobs = (joblib.delayed(_named)(p, function, *arguments(p)) for p in list(left))
        # Each part has its own data, so a copy in shared memory would only double it.
        pool = joblib.Parallel(
            chosen_workers() or -1,
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
            **watched,
        )
        try:
            for part, result in pool(jobs):
                del left[part]
                yield part, result
            return
        except TerminatedWorkerError:
            if attempt == _ATTEMPTS:
                raise
