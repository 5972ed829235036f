"""Sort more rows than fit in memory, with DuckDB."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from tfi_spark.core import machine
from tfi_spark.core.arrays import Batches
from tfi_spark.core.errors import LimitError
from tfi_spark.core.host.scratch import scratch_folder
from tfi_spark.engines.embedded.store import Store, no_room

_THREAD_BYTES = 160_000_000  # enough for narrow rows. DuckDB fills whatever it is given
_NARROW_BYTES = 256
_VECTOR_ROWS = 2048  # DuckDB moves this many at a time however wide they are, and holds a few copies


def sort(
    rows: Store, schema: pa.Schema, keys: Sequence[str], threads: int, batch_rows: int, take: Callable[[Batches], None]
) -> None:
    """Where memory runs out `take` is called again, and must then forget what it had."""
    import duckdb

    for memory, used in allowances(rows.rows, rows.bytes, threads, machine.memory() // 2):
        try:
            with scratch_folder() as scratch:
                settings: dict[str, Any] = {"threads": used, "memory_limit": f"{memory}B", "temp_directory": scratch}
                with duckdb.connect(config=settings | {"autoinstall_known_extensions": False}) as sorter:
                    sorter.execute("SET enable_progress_bar = false")
                    sorter.register("unsorted", _Stream(schema, rows.read(*rows.partitions)))
                    # The keys are this package's own column names, never a user's.
                    ordered = sorter.sql(f"FROM unsorted ORDER BY {', '.join(keys)}").to_arrow_reader(batch_rows)
                    return take(batch.cast(schema) for batch in ordered)
        except (duckdb.Error, OSError, RuntimeError, MemoryError) as error:
            # Only the text tells the cause, since DuckDB and Arrow each wrap what passes through them.
            said = f"{type(error).__name__} {error}"
            if re.search("KeyboardInterrupt|Query interrupted|INTERRUPT", said):
                raise KeyboardInterrupt from None
            if re.search("Out of Memory|MemoryError", said) and "max_temp_directory_size" not in said:
                continue
            if isinstance(error, duckdb.IOException | duckdb.OutOfMemoryException | OSError):
                raise no_room(error) from None
            raise
    raise LimitError(
        f"The embedded engine ran out of memory while it grouped {rows.rows:,} rows of "
        f"{rows.bytes // rows.rows:,} bytes on average. It allows itself {memory / 1e6:,.0f} MB for that, half of "
        "what this process may use. Give it more memory, or use --engine spark."
    )


def allowances(rows: int, size: int, threads: int, most: int) -> Iterator[tuple[int, int]]:
    """Bytes and threads to try. The mean width only suggests the need, so each try doubles a thread's share."""
    width = size // max(1, rows)
    share = _THREAD_BYTES if width <= _NARROW_BYTES else 2 * _THREAD_BYTES + 4 * min(rows, _VECTOR_ROWS) * width
    while 2 * share <= most:
        used = min(threads, most // share)
        yield share * max(2, used), used
        share *= 2
    yield most, 1


class _Stream:
    """DuckDB pulls from this as it needs. Given the reader itself, it would have Arrow read ahead without bound."""

    def __init__(self, schema: pa.Schema, batches: Batches) -> None:
        self._reader = pa.RecordBatchReader.from_batches(schema, batches)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._reader.__arrow_c_stream__(requested_schema)

    def __arrow_c_schema__(self) -> Any:
        return self._reader.schema.__arrow_c_schema__()
