"""Quantile regression on those groups of terms that the data clearly need.

The sums over time avoid BLAS, whose last digits depend on the number of threads.
"""

from collections.abc import Mapping

import numpy as np
import scipy

from extremal.series import Floats

_FALSE_ALARMS = 0.005
_IF_EXPECTED = 0.05
_BATCHES = 50  # The test takes so many batches of the record to be independent.
_SMOOTHING = 0.1
_NOTHING_NEW = 1e-5  # Within one season, a high harmonic is a mix of the lower ones.


class Terms:
    """Named groups of regressors, each an array with a row for each term."""

    def __init__(self, groups: Mapping[str, Floats], n: int) -> None:
        self._rows = np.vstack([np.ones(n), *groups.values()])
        self._gram = np.einsum("it,jt->ij", self._rows, self._rows) / n
        ends = np.cumsum([1, *map(len, groups.values())])
        self._groups = dict(zip(groups, np.split(np.eye(ends[-1]), ends[:-1])[1:], strict=True))
        self._firsts = np.unique(np.arange(_BATCHES) * n // _BATCHES)

    def _new_part(self, name: str, basis: Floats) -> Floats:
        """Orthonormal mixes of the terms, for what a group adds to the basis."""
        group = self._groups[name]
        group = group - group @ self._gram @ basis.T @ basis
        sizes, directions = np.linalg.eigh(group @ self._gram @ group.T)
        kept = sizes > _NOTHING_NEW
        return (directions[:, kept] / np.sqrt(sizes[kept])).T @ group

    def _neediest(
        self, scores: Floats, basis: Floats, taken: list[str], expected: str
    ) -> list[str]:
        """The groups that fail a score test, the worst first."""
        sums = np.add.reduceat(self._rows * scores, self._firsts, axis=1)
        count, needed = self._firsts.size, {}
        for name in self._groups:
            if name not in taken and (new := self._new_part(name, basis) @ sums).size:
                total = new.sum(axis=1)
                share = total @ np.linalg.pinv(new @ new.T, hermitian=True) @ total / count
                # Hotelling's test that the batches' scores have the mean zero.
                p_value = scipy.special.betaincc(
                    len(new) / 2, (count - len(new)) / 2, min(share, 1)
                )
                if p_value < (_IF_EXPECTED if name == expected else _FALSE_ALARMS):
                    needed[name] = p_value
        return sorted(needed, key=needed.__getitem__)

    def quantile_curve(
        self, y: Floats, probability: float, expected: str = ""
    ) -> tuple[Floats, list[str]]:
        """The fitted quantile at each time, and the groups that it took.

        The `expected` group is taken on weaker evidence than the others.
        """
        curve, taken = np.full(y.size, np.quantile(y, probability)), list[str]()
        basis = np.eye(len(self._rows))[:1]
        while needed := self._neediest(_centred_signs(y - curve), basis, taken, expected):
            for name in needed:
                basis = np.vstack((basis, self._new_part(name, basis)))
            taken += needed
            rows = np.einsum("ij,jt->it", basis, self._rows)
            # The first step smooths at the scale of the raw values, which a season can dwarf.
            for _ in range(2):
                curve = curve + _step(rows, y - curve, probability)
        return curve, taken


def _centred_signs(residuals: Floats) -> Floats:
    above = residuals > 0
    return above - above.mean()


def _step(rows: Floats, residuals: Floats, probability: float) -> Floats:
    """Minimise the check loss, with its corner rounded off, over orthonormal rows."""
    sizes = np.abs(residuals[residuals != 0])
    if not sizes.size:
        return np.zeros(residuals.size)
    unit = np.quantile(sizes, min(probability, 1 - probability))
    # Only the side of a far value counts, and its size would drown the others in the sum.
    y = np.clip(residuals, -1e4 * unit, 1e4 * unit) / unit

    def loss(weights: Floats) -> tuple[float, Floats]:
        left = y - np.einsum("i,it->t", weights, rows)
        size = np.sqrt(left * left + _SMOOTHING**2)
        slopes = left / size + (2 * probability - 1)
        value = size.mean() + (2 * probability - 1) * left.mean()
        return float(value), np.einsum("it,t->i", rows, slopes) / -y.size

    best = scipy.optimize.minimize(
        loss,
        np.zeros(len(rows)),
        jac=True,
        method="L-BFGS-B",
        options={"gtol": 1e-5, "ftol": 1e-13},
    )
    return unit * np.einsum("i,it->t", best.x, rows)
