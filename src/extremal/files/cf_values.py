"""The values of a CF variable that are no data, beyond the fill values that xarray masks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extremal.concerns import Concern, concern
from extremal.wording import option

# Packed values or anomalies may well be -99.9, and are never these.
_CODES = (-999.0, -9999.0, -999.9, -9999.9, 1e20)
RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")


def is_code(values: Any, code: float) -> Any:
    """Within the rounding of 32 bits."""
    return abs(values - code) <= 1e-7 * abs(code)


def outside_range(count: int, *, cuts_the_tail: bool) -> Concern:
    remedy = f"if they are real, pass {option('keep_flagged', True)}"
    if cuts_the_tail:
        return concern("tail cut off", remedy, count=count)
    return concern("outside valid range", remedy, count=count)


@dataclass(frozen=True)
class Validity:
    """The valid range once unpacked, and the value of what was never written, within a `slack`."""

    low: float
    high: float
    unwritten: float
    slack: float

    @classmethod
    def of(cls, array: Any, *, keep_flagged: bool = False) -> "Validity":
        stored, encoding = np.dtype(array.encoding.get("dtype", array.dtype)), array.encoding
        scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
        # Unpacking rounds, so a limit is met within half a step.
        slack = abs(scale) / 2 if stored.kind in "iu" else 0.0
        limits = array.attrs.get("valid_range", list(map(array.attrs.get, RANGE_ATTRIBUTES[1:])))
        low, high, unwritten = -np.inf, np.inf, np.nan
        for limit, is_low in zip(
            () if keep_flagged else np.ravel(limits), (True, False), strict=False
        ):
            if limit is None or isinstance(limit, str):
                continue
            if stored.kind in "iu" and np.asarray(limit).dtype.kind in "iu":
                if str(encoding.get("_Unsigned")).lower() == "true":
                    limit = int(limit) % 2 ** (8 * stored.itemsize)
                limit, is_low = float(limit) * scale + offset, is_low == (scale > 0)
            elif array.dtype.kind == "f":
                limit = float(array.dtype.type(limit))
            low, high = (limit, high) if is_low else (low, limit)
        if stored.kind in "iu" and stored.itemsize in (2, 4) and "_FillValue" not in encoding:
            span = np.iinfo(stored)
            unwritten = (span.min + 1 if stored.kind == "i" else span.max) * scale + offset
        return cls(low, high, unwritten, slack)

    @property
    def has_range(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).any())

    def marked(self, values: NDArray[Any], codes: tuple[float, ...] = ()) -> NDArray[Any]:
        """Floats with NaN for no data, and an infinity on its side for a value out of range."""
        values = values.astype(np.result_type(values.dtype, np.float32))
        with np.errstate(invalid="ignore", over="ignore"):
            is_absent = ~(abs(values) < 9e36)
            if not np.isnan(self.unwritten):
                is_absent |= abs(values - self.unwritten) <= self.slack
            for code in (*_CODES, *codes):
                is_absent |= is_code(values, code)
        values[is_absent] = np.nan
        if self.has_range:
            values[values < self.low - self.slack] = -np.inf
            values[values > self.high + self.slack] = np.inf
        return values
