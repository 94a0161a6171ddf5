"""Load once what every page needs, and fork a kernel for each line of standard input.

A line holds a kernel's arguments, folder and environment as JSON, and is answered with its process
number. No page runs here, so none can leave anything behind for the next.
"""

import atexit
import gc
import importlib
import io
import json
import os
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from typing import NoReturn

from ipykernel.kernelapp import IPKernelApp

_MODULES = (
    "extremal.studies.notebook",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "IPython.core.pylabtools",
    "scipy.integrate",
    "scipy.optimize",
    "scipy.stats",
)


def _warm_up() -> None:
    """Numba, the fonts and the table formats set themselves up on their first use."""
    import pandas as pd
    from matplotlib.figure import Figure

    import extremal as ex

    for module in _MODULES:
        with suppress(ImportError):
            importlib.import_module(module)
    figure = Figure(layout="constrained")
    figure.subplots().plot(ex.processes.ARMAX(0.5).sample(10, rng=0), label=r"$\theta$")
    figure.legend()
    figure.savefig(io.BytesIO())
    pd.DataFrame({"theta": [0.5]}).to_html()
    gc.collect()
    gc.freeze()  # Else each kernel's collector would walk, and so copy, all of it.
    gc.set_threshold(20_000)


def _become_kernel(arguments: list[str], folder: str, environment: dict[str, str]) -> NoReturn:
    try:
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())
    except Exception:
        traceback.print_exc()
    finally:
        # Workers and R clean up after themselves. To unload the modules would only take time.
        with suppress(Exception):
            sys.modules["threading"]._shutdown()
        gc.freeze()
        atexit._run_exitfuncs()
        os._exit(0)


def serve() -> None:
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # A notice on debugging, which none does.
    _warm_up()
    kernels = []
    for line in sys.stdin:
        # The only other threads are the idle ones of BLAS, which prepares for a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            kernel = os.fork()
        if kernel == 0:
            _become_kernel(**json.loads(line))
        kernels.append(kernel)
        with suppress(BrokenPipeError):
            os.write(1, b"%d\n" % kernel)
    # The build has ended, or was killed. No number has been given away: none was waited for.
    for kernel in kernels:
        with suppress(ProcessLookupError):
            os.killpg(kernel, signal.SIGKILL)
        os.waitpid(kernel, 0)
    os._exit(0)


if __name__ == "__main__":
    serve()
