"""Kernels that start at once, as copies of a process that has loaded the libraries."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

# macOS's own libraries do not survive a fork, and Windows has none.
CAN_FORK = sys.platform == "linux"
_SERVER = Path(__file__).parents[1] / "kernel_server.py"


class KernelServer:
    """Settings that libraries read as they load must be in this `environment`."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._lock, self._has_answered = threading.Lock(), False
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            text=True,
            start_new_session=True,
        )

    def fork(self, **request: Any) -> int:
        with self._lock:
            print(json.dumps(request), file=self._process.stdin, flush=True)
            if not (answer := self._process.stdout.readline()):
                raise RuntimeError("The libraries could not be loaded; see the error above.")
            self._has_answered = True
            return int(answer)

    def close(self) -> None:
        """End it, and any kernel that still runs."""
        if not self._has_answered:
            self._process.kill()
        with self._lock:
            if not self._process.stdout.closed:
                self._process.communicate()


class _Fork:
    """As much of a `Popen` as Jupyter needs, for a process that is the server's child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        try:
            return 0 if psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE else None
        except psutil.NoSuchProcess:
            return 0

    wait = poll  # Jupyter waits only once it has seen the end.

    def send_signal(self, signal: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal)


class ForkingProvisioner(LocalProvisioner):
    server: KernelServer

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        pid = self.server.fork(
            arguments=cmd[cmd.index("-f") :], folder=options["cwd"], environment=options["env"]
        )
        self.process, self.pid, self.pgid = _Fork(pid), pid, pid  # type: ignore[assignment]
        return self.connection_info
