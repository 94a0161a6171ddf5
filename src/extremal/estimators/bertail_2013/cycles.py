"""The regeneration cycles of a Markov chain."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extremal.results import Result
from extremal.series import Booleans, Floats, Integers, Record, SeriesLike, as_record
from extremal.wording import advice


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cycles(Result):
    """The complete cycles of a path. It can be indexed and iterated, like a list of arrays.

    Attributes
    ----------
    starts, stops
        Cycle j is `x[starts[j]:stops[j]]`. It ends with a regeneration.
    """

    title = "Regeneration cycles"

    n_cycles: int
    mean_length: float
    starts: Integers = field(repr=False)
    stops: Integers = field(repr=False)
    _record: Record = field(repr=False)

    def __len__(self) -> int:
        return self.n_cycles

    def __getitem__(self, number: int) -> Floats:
        return self._record.values[self.starts[number] : self.stops[number]]

    def __iter__(self) -> Iterator[Floats]:
        return (self[number] for number in range(self.n_cycles))

    @property
    def lengths(self) -> Integers:
        return self.stops - self.starts

    @cached_property
    def maxima(self) -> Floats:
        """The largest value of each cycle."""
        edges = np.column_stack((self.starts, self.stops)).ravel()
        maxima = np.fmax.reduceat(self._record.values[: edges[-1]], edges[:-1])[::2].copy()
        maxima.flags.writeable = False
        return maxima


def cycle_fields(
    record: Record, regenerates: Booleans, at_least: int, *remedies: str
) -> dict[str, Any]:
    """Cut after each regeneration, and keep the cycles that no break touches."""
    times = np.flatnonzero(regenerates & record.is_value)
    starts, stops = times[:-1] + 1, times[1:] + 1
    if record.has_breaks:
        whole = np.diff(record.stops.searchsorted(times, side="right")) == 0
        starts, stops = starts[whole], stops[whole]
    if starts.size < at_least:
        raise ValueError(
            f"Too few complete cycles: {starts.size}, and {at_least} are needed. "
            f"{advice(*remedies)}"
        )
    return {
        "n_cycles": starts.size,
        "mean_length": float(np.mean(stops - starts)),
        "starts": starts,
        "stops": stops,
        "_record": record,
    }


def checked_cycles(cycles: object) -> Cycles:
    if not isinstance(cycles, Cycles):
        raise ValueError(
            f"Expected cycles, not {type(cycles).__name__}. Cut the series first, with "
            "extremal.cycles(x, atom=...) or extremal.approximate_cycles(x)."
        )
    return cycles


def cycles(x: SeriesLike, *, atom: ArrayLike) -> Cycles:
    r"""Cut a path into the independent cycles between its visits to an atom.

    .. math:: \mathcal B_j = (X_{\tau(j)+1}, \dots, X_{\tau(j+1)})

    where :math:`\tau(j)` is the time of the j-th visit (Bertail, Clémençon and Tressou 2013,
    Section 2.1). The incomplete pieces at both ends of each stretch are dropped.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    atom : array_like of bool
        True wherever the chain forgets its past, for instance ``x == 0`` for waiting times.

    Returns
    -------
    Cycles
        It can be indexed and iterated like a list of arrays, and has these fields:

        n_cycles : int
            The number of complete cycles.
        mean_length : float
            Their mean length.
        starts, stops : ndarray
            Cycle j is ``x[starts[j]:stops[j]]``.
        lengths, maxima : ndarray
            Those of each cycle.

    See Also
    --------
    extremal.approximate_cycles : The cycles of a chain with no atom.
    extremal.regenerative_blocks : The extremal index from cycles.
    extremal.regenerative_hill : The tail index from the cycle maxima.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> x = np.array([3.0, 0, 1, 2, 0, 0, 5, 0, 4])
    >>> list(ex.cycles(x, atom=x == 0))
    [array([1., 2., 0.]), array([0.]), array([5., 0.])]
    """
    record = as_record(x)
    if hasattr(atom, "fillna"):  # A comparison of pandas' nullable floats holds NA at the breaks.
        atom = atom.fillna(False)
    mask = np.asarray(atom)
    if mask.dtype != bool or mask.shape != record.values.shape:
        raise ValueError(
            f"atom must hold True or False for each of the {record.values.size} values, as "
            f"`x == 0` does; got {mask.dtype} of shape {mask.shape}."
        )
    return Cycles(
        **cycle_fields(record, mask, 2, "use a longer series", "an atom that it visits more often")
    )
