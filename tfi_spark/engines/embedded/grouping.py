"""Bring rows with equal keys together: Arrow sorts what fits in memory, and DuckDB sorts the rest on disk."""

import tempfile
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.arrays import Batches, run_starts
from tfi_spark.core.engine import DATA
from tfi_spark.engines.embedded import store as storing
from tfi_spark.engines.embedded.store import Store, no_room

_BATCH_ROWS = 2**16
_PARTITION_BYTES = 2**25
_SORTER_MB = 160  # for each thread


def group(rows: Store, schema: pa.Schema, keys: Sequence[str], threads: int, into: Store) -> None:
    """Partitions end only where the key changes."""
    if DATA in schema.names and rows.rows == rows.batches:
        _group_whole_batches(rows, keys, threads, into)
        return
    in_memory = rows.bytes <= storing.MEMORY_BYTES
    ordered = _sorted_by_arrow(rows, schema, keys) if in_memory else _sorted_by_duckdb(rows, schema, keys, threads)
    partition, size, budget = 0, 0, min(_PARTITION_BYTES, max(2**22, rows.bytes // threads))
    for batch in filter(len, ordered):
        size += batch.nbytes
        if size > budget and (last := int(run_starts([batch[key] for key in keys])[-1])):
            into.add(partition, batch[:last])
            partition, size, batch = partition + 1, 0, batch[last:]
        into.add(partition, batch)


def _group_whole_batches(rows: Store, keys: Sequence[str], threads: int, into: Store) -> None:
    """Rows of megabytes come a batch each, and need no sorter."""
    keyed = [(tuple(rows.batch(held)[key][0].as_py() for key in keys), held) for held in rows.one_by_one()]
    keyed.sort(key=lambda pair: pair[0])
    for order, (_, same) in enumerate(groupby(keyed, key=lambda pair: pair[0])):
        for _, held in same:
            into.add(order % (4 * threads), rows.batch(held))


def _sorted_by_arrow(rows: Store, schema: pa.Schema, keys: Sequence[str]) -> Batches:
    table = pa.Table.from_batches(rows.read(*rows.partitions), schema).combine_chunks()
    order = pc.sort_indices(table, [(key, "ascending") for key in keys])
    for start in range(0, len(table), _BATCH_ROWS):
        yield from table.take(order[start : start + _BATCH_ROWS]).to_batches()


class _Stream:
    """DuckDB pulls from this as it needs. Given the reader itself, it would have Arrow read ahead without bound."""

    def __init__(self, reader: pa.RecordBatchReader) -> None:
        self._reader = reader

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._reader.__arrow_c_stream__(requested_schema)

    def __arrow_c_schema__(self) -> Any:
        return self._reader.schema.__arrow_c_schema__()


def _sorted_by_duckdb(rows: Store, schema: pa.Schema, keys: Sequence[str], threads: int) -> Batches:
    import duckdb

    with tempfile.TemporaryDirectory(prefix="tfi-") as scratch:
        settings: dict[str, Any] = {
            "threads": threads,
            "memory_limit": f"{_SORTER_MB * max(2, threads)}MB",
            "temp_directory": scratch,
        }
        with duckdb.connect(config=settings | {"autoinstall_known_extensions": False}) as sorter:
            try:
                sorter.execute("SET enable_progress_bar = false")
                sorter.register(
                    "unsorted", _Stream(pa.RecordBatchReader.from_batches(schema, rows.read(*rows.partitions)))
                )
                # The keys are this package's own column names, never a user's.
                for batch in sorter.sql(f"FROM unsorted ORDER BY {', '.join(keys)}").to_arrow_reader(_BATCH_ROWS):
                    yield batch.cast(schema)
            except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:
                raise no_room(error) from None
