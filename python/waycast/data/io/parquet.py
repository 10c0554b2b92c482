"""Reads a Parquet file, or a folder of them."""

from typing import Any

import pyarrow as pa

from waycast.data import limits
from waycast.data.wording import quoted
from waycast.errors import WaycastError

_DAMAGE = (pa.ArrowException, OSError, KeyError, TypeError, UnicodeError)


def read_file(content: bytes) -> Any:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        _check_size(file.metadata.num_rows * file.metadata.num_columns)
        return _restored(file.read())
    except _DAMAGE as error:
        raise WaycastError(f"the Parquet file is damaged: {quoted(error)}") from None


def read_folder(path: str) -> Any:
    """Folders named like port=Busan give columns; as text, so that 007 keeps its zeros."""
    import pyarrow.dataset as ds

    try:
        found = ds.dataset(path, format="parquet", partitioning="hive")
        if not found.files:
            raise WaycastError(f"cannot read {path}: the folder holds no Parquet file")
        stored = pa.unify_schemas(
            [part.physical_schema for part in found.get_fragments()], promote_options="permissive"
        )
        keys = pa.schema([(n, pa.string()) for n in found.schema.names if n not in stored.names])
        dataset = ds.dataset(
            path,
            pa.schema([*keys, *stored], stored.metadata),
            format="parquet",
            partitioning=ds.partitioning(keys, flavor="hive"),
        )
        _check_size(dataset.count_rows() * len(dataset.schema))
        return _restored(dataset.to_table())
    except _DAMAGE as error:
        raise WaycastError(
            f"cannot read {path}: a folder must hold only the Parquet files of one table "
            f"({quoted(error)})"
        ) from None


def _check_size(cells: int) -> None:
    if cells > 4 * limits.MAX_GRID_CELLS:
        raise WaycastError(f"the input holds {cells:,} cells, too many; split it by series")


def _restored(table: pa.Table) -> Any:
    """pandas may have stored the time as its index, or as periods."""
    return table.to_pandas() if table.schema.pandas_metadata else table
