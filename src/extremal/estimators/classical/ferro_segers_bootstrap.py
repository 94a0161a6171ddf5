"""The bootstrap of Ferro and Segers (2003): resample the clusters and the times between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extremal.compiled import compiled
from extremal.resampling.batches import batches
from extremal.series import Floats, Integers


@compiled
def _resampled_sums(rows: Floats, n_resamples: int, rng: np.random.Generator) -> Floats:
    sums = np.empty((3, n_resamples))
    for resample in range(n_resamples):
        count = first = second = 0.0
        for _ in range(len(rows)):
            row = int(rng.random() * len(rows))
            count += rows[row, 0]
            first += rows[row, 1]
            second += rows[row, 2]
        sums[0, resample], sums[1, resample], sums[2, resample] = count, first, second
    return sums


class Declustered(NamedTuple):
    """The inter-exceedance times `inside` clusters, the `cluster` of each, and those `between`."""

    inside: Integers
    cluster: Integers
    between: Integers

    @classmethod
    def of(cls, inter_times: Integers, run_length: int) -> "Declustered":
        inside = inter_times <= run_length
        return cls(inter_times[inside], np.cumsum(~inside, dtype=int)[inside], inter_times[~inside])

    def resampled_sums(self, n_resamples: int, rng: np.random.Generator) -> Floats:
        """The number of times T, their sum and their sum of squares (rows), in each resample."""

        def terms(inter_times: Integers) -> list[Floats]:
            return [inter_times.astype(float) ** power for power in range(3)]

        n_clusters = self.between.size + 1
        clusters = [np.bincount(self.cluster, each, n_clusters) for each in terms(self.inside)]
        sums = _resampled_sums(np.column_stack(clusters).astype(float), n_resamples, rng)
        return sums + _resampled_sums(np.column_stack(terms(self.between)), n_resamples, rng)

    def resamples(self, n_resamples: int, rng: np.random.Generator) -> Iterator[Integers]:
        """The times themselves. A resample draws its clusters, and then the times between them."""
        n_clusters = self.between.size + 1
        choices = np.repeat([n_clusters, self.between.size], [n_clusters, self.between.size])
        for rows in batches(n_resamples, choices.size):
            for drawn in rng.integers(choices, size=(rows, choices.size)):
                copies = np.bincount(drawn[:n_clusters], minlength=n_clusters)
                inside = self.inside.repeat(copies[self.cluster])
                yield np.concatenate((inside, self.between[drawn[n_clusters:]]))
