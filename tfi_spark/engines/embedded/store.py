"""Batches that are kept for later: in memory up to a budget, and past it in a temporary file."""

import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from typing import IO

import pyarrow as pa

from tfi_spark.core.arrays import Batches
from tfi_spark.core.errors import LimitError

MEMORY_BYTES = 2**26


class Store:
    """Any thread may add or read. The file has no name, so nothing is left behind however the process ends."""

    def __init__(self) -> None:
        self.bytes = self.rows = self.batches = 0
        self._held: dict[int, list[pa.RecordBatch | tuple[int, int]]] = defaultdict(list)
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def add(self, partition: int, batch: pa.RecordBatch) -> None:
        with self._lock:
            self.bytes, self.rows, self.batches = self.bytes + batch.nbytes, self.rows + len(batch), self.batches + 1
            if self.bytes <= MEMORY_BYTES:
                self._held[partition].append(batch)
                return
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, batch.schema) as writer:
            writer.write_batch(batch)
        data = sink.getvalue()
        with self._lock:
            try:
                self._file = self._file or tempfile.TemporaryFile(prefix="tfi-")  # noqa: SIM115
                self._held[partition].append((self._file.seek(0, 2), data.size))
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise no_room(error) from None

    @property
    def partitions(self) -> list[int]:
        return sorted(self._held)

    def read(self, *partitions: int) -> Batches:
        for partition in partitions:
            yield from map(self.batch, self._held[partition])

    def one_by_one(self) -> list[pa.RecordBatch | tuple[int, int]]:
        """A handle on each batch, for `batch`."""
        return [held for partition in self.partitions for held in self._held[partition]]

    def batch(self, held: pa.RecordBatch | tuple[int, int]) -> pa.RecordBatch:
        if not isinstance(held, tuple):
            return held
        data = pa.allocate_buffer(held[1])
        with self._lock:
            assert self._file is not None
            self._file.seek(held[0])
            self._file.readinto(data)  # type: ignore[attr-defined]
        return pa.ipc.open_stream(data).read_next_batch()

    def clear(self) -> None:
        self._held.clear()
        self.bytes = self.rows = self.batches = 0
        if self._file:
            with suppress(OSError):  # on a full disk, it tries again to write what `add` could not
                self._file.close()
            self._file = None

    def close(self) -> None:
        self.clear()


def no_room(error: Exception) -> LimitError:
    cause = str(error).partition("\n")[0].rstrip(".")  # DuckDB goes on with advice about its own settings
    where = tempfile.tempdir or "a temporary folder"
    return LimitError(
        f"The embedded engine has no room to work in {where}: {cause}. Point TMPDIR at a larger disk, or use "
        "--engine spark."
    )
