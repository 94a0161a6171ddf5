"""One notebook, run in a kernel of its own."""

import asyncio
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from sphinx.errors import ExtensionError

from extremal.progress import STATUS_FILE

from .forking import ForkingProvisioner, KernelServer
from .strictness import warning_filters


def outputs(notebook: Any) -> list[Any]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def kernel_environment(settings: dict[str, str]) -> dict[str, str]:
    # With a back end of the reader's own, the figures would be missing from the pages.
    return os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"} | settings


class Run:
    """While one thread calls `execute`, another may ask for the `status`, or `kill` it."""

    def __init__(self, name: str, notebook: Any) -> None:
        self.name, self._notebook = name, notebook
        self._client = NotebookClient(
            notebook,
            timeout=None,
            record_timing=False,
            extra_arguments=["--log-level=ERROR"],
            on_notebook_start=self._set_filters,
        )
        self._status_file: Path | None = None

    async def _set_filters(self, **_: Any) -> None:
        kernel: Any = self._client.kc
        await kernel.execute_interactive(warning_filters(), silent=True, store_history=False)

    def execute(self, settings: dict[str, str], server: KernelServer | None = None) -> float:
        """Run it in an empty folder, and return the seconds taken."""
        started, client = time.perf_counter(), self._client
        if server:
            manager = client.create_kernel_manager()
            manager.provisioner = provisioner = ForkingProvisioner(
                parent=manager, kernel_spec=manager.kernel_spec
            )
            provisioner.server = server
        with tempfile.TemporaryDirectory() as scratch:
            (folder := Path(scratch, "page")).mkdir()
            self._status_file = Path(scratch, "status")
            environment = kernel_environment(settings | {STATUS_FILE: str(self._status_file)})
            try:
                asyncio.run(client.async_execute(env=environment, cwd=str(folder)))
            except (CellExecutionError, DeadKernelError) as error:
                raise ExtensionError(f"A cell of {self.name} failed.\n{error}") from None
        for output in outputs(self._notebook):
            if output.get("name") == "stderr":
                message = f"A cell of {self.name} wrote to standard error:\n{output.text}"
                raise ExtensionError(message)
        return time.perf_counter() - started

    @property
    def status(self) -> str:
        """The cell that runs, and how far its simulation has come."""
        cells = sum(cell.cell_type == "code" for cell in self._notebook.cells)
        where = f"cell {max(self._client.code_cells_executed, 1)} of {cells}"
        with suppress(OSError):
            if self._status_file and (line := self._status_file.read_text("utf-8", "replace")):
                return f"{where}; {line}"
        return where

    def kill(self) -> None:
        """End the kernel and its workers, if it has started. `execute` then raises an error."""
        if pid := getattr(getattr(self._client.km, "provisioner", None), "pid", None):
            with suppress(psutil.NoSuchProcess):
                kernel = psutil.Process(pid)
                for process in (*kernel.children(recursive=True), kernel):
                    with suppress(psutil.NoSuchProcess):
                        # The tracker of the workers' semaphores ignores this, and cleans up.
                        process.terminate()


def execute(
    name: str, notebook: Any, settings: dict[str, str], server: KernelServer | None = None
) -> float:
    return Run(name, notebook).execute(settings, server)
