"""Tables to and from Parquet files."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .layout import FORMAT_VERSION


def to_parquet(frame: pd.DataFrame) -> bytes:
    """The file's content. Unlike that of `frame.to_parquet`, it does not depend on the version of pandas."""
    columns = {
        name: pa.array(column.to_numpy(), None if column.dtype.kind in "bif" else pa.large_string())
        for name, column in frame.items()
    }
    buffer = pa.BufferOutputStream()
    pq.write_table(pa.table(columns, metadata={"format_version": str(FORMAT_VERSION)}), buffer)
    return buffer.getvalue().to_pybytes()


def read_table(path: Path) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)


def read_numbers(path: Path, names: Collection[str] | None = None) -> dict[str, np.ndarray]:
    """The file's numeric columns, or only the named ones."""
    table = read_table(path)
    numeric = [field.name for field in table.schema if pa.types.is_primitive(field.type)]
    return {name: table[name].to_numpy() for name in names or numeric}
