"""Evaluate R code on Python data, through the low-level rpy2, so that no converter is touched."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from extremal.concerns import warn
from extremal.r.installation import rpy2_requirement, rscript
from extremal.series import as_floats

# Returns the value, the error message and the warnings, or NULL if it was interrupted.
# Factors and dates come back as text.
_EVALUATE = """
function(code, objects) {
  plain <- function(v) {
    if (inherits(v, c("factor", "Date", "POSIXt", "numeric_version")))
      return(setNames(as.character(v), names(v)))
    if (is.data.frame(v)) {
      rows <- if (is.character(attr(v, "row.names"))) rownames(v)
      if (any(vapply(v, function(column) !is.null(dim(column)), NA)))
        v <- do.call(data.frame, c(v, check.names = FALSE))
      return(structure(lapply(v, function(column) plain(unname(column))), frame = 1, rows = rows))
    }
    if (is.list(v)) return(lapply(unclass(v), plain))
    if (length(dim(v)) == 1) v <- c(v)
    if (is.numeric(v) || is.logical(v) && anyNA(v)) storage.mode(v) <- "double"
    if (is.null(v) || is.double(v) || is.logical(v) || is.character(v)) v else deparse(v)
  }
  objects <- lapply(objects, function(v) if (is.double(v)) replace(v, is.na(v), NA) else v)
  before <- ls(globalenv())  # `<<-` and data() write there.
  on.exit(rm(list = setdiff(ls(globalenv()), before), envir = globalenv()))
  notes <- character()
  note <- function(w) {
    notes <<- c(notes, conditionMessage(w))
    tryInvokeRestart("muffleWarning")
  }
  run <- function() eval(parse(text = code), list2env(objects, parent = globalenv()))
  tryCatch(
    list(plain(withCallingHandlers(suppressMessages(run()), warning = note)), NULL, notes),
    error = function(e) list(NULL, conditionMessage(e), notes),
    interrupt = function(i) NULL
  )
}
"""
_NO_R = "R is not installed, or not on the PATH. Get it from https://cran.r-project.org."


class RError(RuntimeError):
    """R could not be started, or the R code failed."""


def _why_not(error: Exception) -> str:
    if rscript() is None and not os.environ.get("R_HOME"):
        return _NO_R
    install = f'pip install "{rpy2_requirement()}"'
    if isinstance(error, ModuleNotFoundError) and error.name == "rpy2":
        return f"R is installed, but rpy2, which connects Python to it, is not. Run: {install}"
    return f"rpy2 cannot start R ({error}). Install the version that suits this R: {install}"


@cache
def _session() -> tuple[Any, Any]:
    """rpy2's interface and our evaluator, or None and the reason why R cannot be had."""
    # On Windows rpy2 has its own ways to find R, so it gets its try in any case.
    if sys.platform != "win32" and not (rscript() or os.environ.get("R_HOME")):
        return None, _NO_R
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        # rpy2 warns about each environment variable that R sets as it starts.
        with warnings.catch_warnings(action="ignore"):
            from rpy2 import rinterface

            rinterface.initr()
        return rinterface, rinterface.evalr(_EVALUATE)
    except Exception as error:  # A mismatch with R surfaces as any of several exception types.
        return None, _why_not(error)
    finally:
        # R's own path would make workers that start later load the system's libpython, not ours.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if library_path is not None:
            os.environ["LD_LIBRARY_PATH"] = library_path


def problem() -> str | None:
    """What keeps R from being used, with the remedy; None if nothing does."""
    rinterface, reason = _session()
    return reason if rinterface is None else None


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C stop R, and then raise KeyboardInterrupt.

    While R runs, Python handles signals only inside R's callbacks, where an exception is lost.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    from rpy2.rinterface_lib.openrlib import rlib

    flag, pressed = "UserBreak" if sys.platform == "win32" else "R_interrupts_pending", []

    def tell_r(number: int, _: object) -> None:
        pressed.append(number)
        setattr(rlib, flag, 1)

    signal.signal(signal.SIGINT, tell_r)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            setattr(rlib, flag, 0)
            raise KeyboardInterrupt


def _to_r(rinterface: Any, value: Any) -> Any:
    if value is None:
        return rinterface.NULL
    if isinstance(value, str):
        if "\0" in value:
            raise ValueError(f"R's strings cannot hold the NUL character in {value!r}. Remove it.")
        return rinterface.StrSexpVector([str(value)])
    values = as_floats([value] if np.isscalar(value) or value is pd.NA else value)
    # As doubles, a mask would silently index by position.
    if np.asarray(value).dtype == bool and not np.isnan(values).any():
        return rinterface.BoolSexpVector(values.astype(bool).tolist())
    if values.size == 0:
        return rinterface.FloatSexpVector([])
    return rinterface.FloatSexpVector.from_memoryview(values.data)


def _strings(rinterface: Any, vector: Any) -> list[Any]:
    return [None if item is rinterface.NA_Character else item for item in vector]


def _attribute(rinterface: Any, value: Any, name: str) -> list[Any] | None:
    return _strings(rinterface, value.do_slot(name)) if name in value.list_attrs() else None


def _numbers(value: Any, kind: type) -> Any:
    if len(value) == 0:  # rpy2 has no view of an empty vector.
        return np.empty(0, dtype=kind)
    array: Any = np.array(value.memoryview(), dtype=kind).ravel(order="F")
    if kind is float:
        array[np.isnan(array)] = np.nan  # R's NA is a signalling NaN, which NumPy warns about.
    return array


def _frame(columns: list[Any], names: list[Any], rows: list[Any] | None) -> pd.DataFrame:
    filled = [column if isinstance(column, list | np.ndarray) else [column] for column in columns]
    return pd.DataFrame(dict(enumerate(filled)), index=rows).set_axis(names, axis=1)


def _from_r(rinterface: Any, value: Any) -> Any:
    kinds = rinterface.RTYPES
    if value.typeof == kinds.NILSXP:
        return None
    names, shape = (_attribute(rinterface, value, name) for name in ("names", "dim"))
    if value.typeof == kinds.VECSXP:
        items = [_from_r(rinterface, item) for item in value]
        if _attribute(rinterface, value, "frame"):
            return _frame(items, names or [], _attribute(rinterface, value, "rows"))
    elif value.typeof == kinds.STRSXP:
        items = _strings(rinterface, value)
        if shape:
            return np.array(items, dtype=object).reshape(shape, order="F")
    else:
        array = _numbers(value, bool if value.typeof == kinds.LGLSXP else float)
        if shape:
            return array.reshape(shape, order="F")
        if not names and array.size != 1:
            return array
        items = array.tolist()
    # Repeated or empty names cannot be keys without losing a value.
    if names and all(names) and len(set(names)) == len(names):
        return dict(zip(names, items, strict=True))
    return items[0] if len(items) == 1 and value.typeof != kinds.VECSXP else items


def evaluate(expression: str, /, x: Any = None, **objects: Any) -> Any:
    """Run R code in a new environment, and return its last value as plain Python.

    Parameters
    ----------
    expression : str
        The R code.
    x : array_like, optional
        A series, which the code knows as `x`.
    **objects
        More variables: numbers, series, booleans or strings. They pass as objects, never as code.
        Numbers become doubles, booleans stay logical, and NaN becomes NA.

    Returns
    -------
    object
        A float, bool, string or None; a dict for a named vector or list; an array for a longer
        vector or a matrix; a DataFrame for a data frame. NA becomes NaN.

    Raises
    ------
    RError
        With R's own message. R's warnings become an `ExtremalWarning`.

    See Also
    --------
    extremal.r.compare : Compare with R on your own series.

    Examples
    --------
    >>> ex.r.evaluate("c(top = max(x, na.rm = TRUE), over = sum(x > u, na.rm = TRUE))",
    ...               [1.0, np.nan, 4.0], u=2)
    {'top': 4.0, 'over': 1.0}
    """
    rinterface, evaluator = _session()
    if rinterface is None:
        raise RError(evaluator)
    objects = objects if x is None else {"x": x, **objects}
    variables = rinterface.baseenv["list"](**{n: _to_r(rinterface, v) for n, v in objects.items()})
    with _interruptible():
        answer = evaluator(_to_r(rinterface, expression), variables)
    if answer.typeof == rinterface.RTYPES.NILSXP:  # While it sleeps, R takes the signal itself.
        raise KeyboardInterrupt
    value, error, notes = answer
    if error.typeof != rinterface.RTYPES.NILSXP:
        raise RError(error[0])
    for note in dict.fromkeys(notes):
        warn(f"R: {note}")
    return _from_r(rinterface, value)


@cache
def version(package: str = "base") -> str | None:
    """Find the version of an installed R package.

    Parameters
    ----------
    package : str, default "base"
        Its name; "base" is R itself.

    Returns
    -------
    str or None
        None if the package cannot be used.
    """
    code = "if (requireNamespace(name, quietly = TRUE)) as.character(packageVersion(name))"
    return evaluate(code, name=package) if _session()[0] else None
