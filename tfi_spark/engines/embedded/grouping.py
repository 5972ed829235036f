"""Bring rows with equal keys together: Arrow sorts what fits in memory, and DuckDB sorts the rest on disk."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.arrays import Batches, run_starts
from tfi_spark.core.engine import DATA
from tfi_spark.engines.embedded import disk_sort
from tfi_spark.engines.embedded import store as storing
from tfi_spark.engines.embedded.store import Store

_BATCH_ROWS = 2**16
_BATCH_BYTES = 2**24
_PARTITION_BYTES = 2**25


def group(rows: Store, schema: pa.Schema, keys: Sequence[str], threads: int, into: Store) -> None:
    """Partitions end only where the key changes."""
    if DATA in schema.names and rows.rows == rows.batches:
        _group_whole_batches(rows, keys, threads, into)
        return
    cut = partial(_cut, keys, min(_PARTITION_BYTES, max(2**22, rows.bytes // threads)), into)
    if rows.bytes <= storing.MEMORY_BYTES:
        cut(_sorted_by_arrow(rows, schema, keys))
    else:
        batch_rows = min(_BATCH_ROWS, 1 + _BATCH_BYTES * rows.rows // rows.bytes)
        disk_sort.sort(rows, schema, keys, threads, batch_rows, cut)


def _cut(keys: Sequence[str], budget: int, into: Store, ordered: Batches) -> None:
    into.clear()
    partition, size = 0, 0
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
