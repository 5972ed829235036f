"""The embedded engine: local files, a pool of threads, and pandas DataFrames for results."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from tfi_spark.core import machine
from tfi_spark.core.arrays import Batches, conformed
from tfi_spark.core.engine import Rows
from tfi_spark.core.host import scratch
from tfi_spark.core.storage.arrow import ArrowStorage
from tfi_spark.core.storage.base import Storage, shown
from tfi_spark.engines.backend import Backend
from tfi_spark.engines.embedded.rows import EmbeddedRows
from tfi_spark.output.coded_tables import CodedTable, to_pandas

T = TypeVar("T")
_THREAD_BYTES = 2**29  # a thread's working memory is taken to stay below this


class EmbeddedEngine(Backend):
    name = "embedded"
    is_remote = False
    split_bytes = 2**25

    def __init__(self) -> None:
        machine.reuse_freed_memory()
        scratch.sweep()
        cores = machine.cores()
        self.task_threads = cores if cores < 3 else max(2, min(cores, machine.memory() // _THREAD_BYTES))
        self.task_slots = 4 * self.task_threads

    def locate(self, path: str) -> tuple[Storage, str]:
        storage = ArrowStorage()
        return storage, storage.resolve(path)

    def generate(self, work: Sequence[T], task: Callable[[T], Batches], schema: pa.Schema) -> Rows:
        return EmbeddedRows(self, schema, len(work), lambda _: [partial(task, each) for each in work])

    def frame(self, table: CodedTable) -> Any:
        return to_pandas(table.whole())

    def write(self, rows: Rows, path: str) -> None:
        import pyarrow.parquet as pq

        def write_part(index: int, batches: Batches) -> None:
            with pq.ParquetWriter(f"{shown(path)}/part-{index:05}.parquet", rows.schema) as writer:
                for batch in batches:
                    writer.write_batch(conformed(batch, rows.schema))

        assert isinstance(rows, EmbeddedRows)
        os.makedirs(shown(path), exist_ok=True)
        rows.for_each(write_part)

    def count_stored(self, files: Sequence[str]) -> int:
        import pyarrow.parquet as pq

        return sum(pq.read_metadata(shown(file)).num_rows for file in files)
