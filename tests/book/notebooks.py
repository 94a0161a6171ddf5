"""Open, edit and run the notebooks as a reader would."""

import atexit
import re
from functools import cache

import nbformat
from bookmaker.forking import CAN_FORK, KernelServer
from bookmaker.kernels import execute, kernel_environment, outputs

# The tests run side by side, so each keeps to one core.
QUICK = {"EXTREMAL_SCALE": "quick", "LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}


@cache
def kernel_server():
    """One for all the tests in this process, where kernels can be forked."""
    if not CAN_FORK:
        return None
    atexit.register((server := KernelServer(kernel_environment(QUICK))).close)
    return server


def download(site, page):
    return nbformat.read(site / "_sources" / f"{page}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def edit(notebook, old, new):
    """Replace text that stands in exactly one cell, at the start of a line if it is indented."""
    pattern = re.compile("^" * old.startswith(" ") + re.escape(old), re.MULTILINE)
    (cell,) = [cell for cell in code_cells(notebook) if pattern.search(cell.source)]
    cell.source = pattern.sub(lambda _: new, cell.source, count=1)


def with_few_runs(notebook):
    """For tests in which the numbers need not be precise."""
    for cell in code_cells(notebook):
        cell.source = re.sub(r"replications=[\w.]+(\(\d+\))?", "replications=12", cell.source)
        cell.source = cell.source.replace("n_resamples=999", "n_resamples=49")
    return notebook


def run(notebook, name="the notebook"):
    execute(name, notebook, QUICK | {"EXTREMAL_BUILD": ""}, kernel_server())
    return notebook


def _shown(notebook, kind):
    return [output.get("data", {}).get(kind, "") for output in outputs(notebook)]


def texts(notebook):
    return _shown(notebook, "text/plain")


def tables(notebook):
    return [markup for markup in _shown(notebook, "text/html") if "<table" in markup]


def table_with(notebook, *words):
    return next(table for table in tables(notebook) if all(word in table for word in words))


def rows(table):
    """The text of each cell, row by row."""
    lines = re.findall(r"<tr.*?</tr>", table, re.DOTALL)
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", line) for line in lines]


def printed_by(notebook, code):
    (cell,) = [cell for cell in code_cells(notebook) if code in cell.source]
    return "".join(output.get("text", "") for output in cell.outputs)
