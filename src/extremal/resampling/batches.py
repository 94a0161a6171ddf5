"""Resamples in batches, so that a bootstrap of a long series needs little memory."""

_VALUES_PER_BATCH = 2**21


def batches(n_resamples: int, values_each: int) -> list[int]:
    """The number of resamples in each batch."""
    size = max(_VALUES_PER_BATCH // max(values_each, 1), 1)
    return [min(size, n_resamples - done) for done in range(0, n_resamples, size)]
