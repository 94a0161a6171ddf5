"""A line every few seconds while something takes long.

`python heartbeat.py "Installing" pip install ...` does that for a command. It runs before anything
is installed, so it needs the standard library alone.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PAUSE = 10.0  # Seconds.


@contextmanager
def heartbeat(report: Callable[[float], object]) -> Iterator[None]:
    """Call `report` with the seconds so far, after each pause."""
    started, ended = time.monotonic(), threading.Event()

    def beat() -> None:
        while not ended.wait(PAUSE):
            report(time.monotonic() - started)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def main(label: str, *command: str) -> int:
    print(label, flush=True)
    with heartbeat(lambda seconds: print(f"{label}: {seconds:.0f} s so far", flush=True)):
        try:
            return subprocess.call(command)
        except KeyboardInterrupt:
            return 130


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
