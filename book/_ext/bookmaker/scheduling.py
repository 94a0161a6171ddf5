"""Pages run side by side, while the log says where each is."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import joblib
from heartbeat import heartbeat
from sphinx.util import logging

from .forking import CAN_FORK, KernelServer
from .kernels import Run, kernel_environment

_logger = logging.getLogger(__name__)
_MOST_AT_ONCE = 4  # A page may take most of a gigabyte.
_FEWEST_TO_FORK = 3
# Else glibc hands each sample's arrays back to the system, and must clear fresh ones for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
_KEEP_MEMORY["GLIBC_TUNABLES"] = "glibc.malloc.hugetlb=1"  # Large pages are found sooner.


def _pages(count: int) -> str:
    return f"{count} page{'' if count == 1 else 's'}"


def _stop(running: dict[Future[float], Run]) -> None:
    unfinished = [future for future in running if not future.cancel()]
    # A kernel that is still starting can only be ended a moment later.
    while unfinished := [future for future in unfinished if not future.done()]:
        for future in unfinished:
            running[future].kill()
        wait(unfinished, timeout=0.1)


class Scheduler:
    """Close it after the last page. Its kernels get the `settings` as variables.

    It forks them from the `server`, or else starts its own once there are enough pages.
    """

    def __init__(self, settings: dict[str, str], server: KernelServer | None = None) -> None:
        self._settings = settings | {"OPENBLAS_NUM_THREADS": "1"} | _KEEP_MEMORY
        self._server, self._owns_server = server, server is None

    def close(self) -> None:
        if self._server and self._owns_server:
            self._server.close()

    def run(self, pages: dict[str, Any], keep: Callable[[str, float], None]) -> None:
        """Start the notebooks in order, and `keep` each with its seconds as soon as it ends."""
        if not pages:
            return
        cores = joblib.cpu_count()
        at_once = min(cores, _MOST_AT_ONCE, len(pages))
        # Pages that share the cores need no workers, each of which would load the libraries again.
        settings = self._settings | {"LOKY_MAX_CPU_COUNT": str(cores // at_once)}
        _logger.info(f"Running {_pages(len(pages))}, {at_once} at a time.")
        if CAN_FORK and len(pages) >= _FEWEST_TO_FORK and not self._server:
            self._server = KernelServer(kernel_environment(settings))
        left: dict[Future[float], Run] = {}

        def report(seconds: float) -> None:
            so_far = f"{seconds:.0f} s, {_pages(len(left))} left"
            for future, run in left.copy().items():
                if future.running():
                    _logger.info(f"[{so_far}] {run.name}: {run.status}")

        # Ctrl-C reaches only the main thread, so it cannot leave a page half stored.
        with ThreadPoolExecutor(1) as store, ThreadPoolExecutor(at_once) as pool, heartbeat(report):
            try:
                for name, notebook in pages.items():
                    run = Run(name, notebook)
                    left[pool.submit(run.execute, settings, self._server)] = run
                while left:
                    # On Windows, Ctrl-C does not break into a wait.
                    ended = wait(left, timeout=0.5, return_when=FIRST_COMPLETED).done
                    for future in sorted(ended, key=lambda future: future.exception() is not None):
                        name, seconds = left[future].name, future.result()
                        store.submit(keep, name, seconds).result()
                        del left[future]
                        so_far = f"{_pages(len(left))} left"
                        _logger.info(f"{name}: executed in {seconds:.0f} s; {so_far}")
            except BaseException:
                self.close()
                _stop(left)
                raise
