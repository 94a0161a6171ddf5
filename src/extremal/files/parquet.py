"""Tables in Parquet files."""

import io

import pandas as pd

from extremal.files.layout import check_width
from extremal.files.table import Column, Table, as_cells
from extremal.files.unpacking import check_size


def read_parquet(content: bytes) -> Table:
    try:
        from pyarrow import parquet  # type: ignore[import-untyped, import-not-found]
    except ImportError:
        raise ValueError("The file is Parquet. Install pyarrow, the extra 'parquet'.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_width(file.metadata.num_columns)
        check_size(8 * file.metadata.num_rows * file.metadata.num_columns, "Unpacked, the file")
        frame = file.read().to_pandas()
        frame = frame.reset_index(
            drop=isinstance(frame.index, pd.RangeIndex), allow_duplicates=True
        )
        columns = [_column(column) for _, column in frame.items()]
    except Exception as error:  # pyarrow's errors for damage share no class with those of pandas
        raise ValueError(f"The Parquet file cannot be read ({error}).") from error
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    return Table.of(names or [""], columns or [[]], details={"format": "parquet"})


def _column(column: pd.Series) -> Column:
    if pd.api.types.is_datetime64_dtype(column):
        return column.to_numpy()
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=float("nan"))
    return as_cells(column.astype(str).where(column.notna(), "NA").str.strip().tolist())
