"""Integer arrays: their type, ragged-array arithmetic, and a compact binary form."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

Ints = npt.NDArray[np.integer[Any]]
Floats = npt.NDArray[np.float64]
Mask = npt.NDArray[np.bool_]
Batches = Iterator[pa.RecordBatch]


def offsets_of(lengths: Ints | Mask) -> Ints:
    """Where each row starts in the flat array, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    offsets[1:] = lengths  # adding up in one type is several times as fast
    np.cumsum(offsets, out=offsets)
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, end to end."""
    offsets = offsets_of(lengths)
    flat: Ints = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
    return flat


def row_sums(values: Ints | Mask, offsets: Ints, dtype: npt.DTypeLike = np.int64) -> Ints:
    """The sum of each row; 0 for an empty one."""
    sums = np.zeros(len(offsets) - 1, dtype=dtype)
    filled = offsets[1:] > offsets[:-1]
    if filled.any():
        sums[filled] = np.add.reduceat(values, offsets[:-1][filled], dtype=dtype)
    return sums


def spans(offsets: Ints, budget: int) -> Iterator[slice]:
    """Consecutive runs of rows with at most `budget` entries each (or one row, if it is longer)."""
    start, rows = 0, len(offsets) - 1
    while start < rows:
        stop = max(start + 1, int(np.searchsorted(offsets, int(offsets[start]) + budget, "right")) - 1)
        yield slice(start, stop)
        start = stop


def narrow(values: Ints) -> Ints:
    """Non-negative values in the smallest type that holds them."""
    return values.astype(np.min_scalar_type(int(values.max(initial=0))), copy=False)


def popcounts(words: Ints) -> Ints:
    """The bits set in each 64-bit word. Executors may have NumPy 1, which has no function for it."""
    if hasattr(np, "bitwise_count"):
        return np.asarray(np.bitwise_count(words))
    one, two, four, top = map(np.uint64, (1, 2, 4, 56))
    fives, threes, nibbles, ones = (np.uint64(0x0101010101010101 * byte) for byte in (0x55, 0x33, 0x0F, 1))
    sums = words - (words >> one & fives)
    sums = (sums & threes) + (sums >> two & threes)
    return np.asarray(((sums + (sums >> four)) & nibbles) * ones >> top, np.uint8)


def as_mask(booleans: pa.Array) -> Mask:
    """Null is false."""
    return np.asarray(booleans.fill_null(False).to_numpy(zero_copy_only=False), bool)


def histogram(values: Ints) -> dict[int, int]:
    distinct, copies = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), copies.tolist(), strict=True))


def pack(*arrays: Any, compress: bool = True) -> bytes:
    """NumPy or Arrow arrays of any lengths as one value that fits a binary column."""
    columns = [pa.ListArray.from_arrays([0, len(array)], pa.array(array)) for array in arrays]
    batch = pa.record_batch(columns, names=[str(index) for index in range(len(columns))])
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4" if compress else None, use_threads=False)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue().to_pybytes())


def unpack(data: bytes) -> list[pa.Array]:
    reader = pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False))
    return [column.values for column in reader.read_next_batch().columns]


def unpack_numbers(data: bytes) -> list[Ints]:
    return [array.to_numpy() for array in unpack(data)]


def cells(batches: Batches, *names: str) -> Iterator[tuple[Any, ...]]:
    """Row by row, for rows that each hold a whole block. That, `data`, comes as a buffer and is not copied."""
    for batch in batches:
        for row in range(batch.num_rows):
            yield tuple(batch[name][row].as_buffer() if name == "data" else batch[name][row].as_py() for name in names)


def cut_at(data: bytes | pa.Buffer, offsets: Ints | Sequence[int], of: pa.DataType) -> pa.Array:
    """The bytes between each two offsets as one string or binary value, without copying or checking them."""
    buffers = [None, pa.py_buffer(np.array(offsets, np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(of, len(offsets) - 1, buffers)


def one_row(**values: int | bytes | str) -> pa.RecordBatch:
    def column(value: Any) -> pa.Array:
        if isinstance(value, int | str):
            return pa.array([value], pa.int64() if isinstance(value, int) else pa.string())
        return cut_at(value, [0, len(value)], pa.binary())

    return pa.record_batch({name: column(value) for name, value in values.items()})


def conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    if batch.schema.equals(schema):
        return batch
    return pa.RecordBatch.from_arrays([batch[each.name].cast(each.type) for each in schema], schema=schema)


def whole(column: pa.ChunkedArray | pa.Array) -> pa.Array:
    if isinstance(column, pa.Array):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def joined(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    columns = zip(*(batch.columns for batch in batches), strict=True)
    return pa.record_batch([pa.concat_arrays(list(column)) for column in columns], names=batches[0].schema.names)


def run_starts(keys: list[pa.Array]) -> Ints:
    """Where each run of rows with equal keys starts. Nulls equal each other."""
    new = np.zeros(len(keys[0]), bool)
    new[:1] = True
    for key in keys:
        new[1:] |= as_mask(pc.not_equal(key[1:], key[:-1]))
        if key.null_count:
            new[1:] |= np.diff(as_mask(key.is_null()))
    return np.flatnonzero(new)


def in_pieces(batches: Batches, entries: int, size: Callable[[pa.RecordBatch], Ints]) -> Batches:
    """Regroup into batches of about `entries`, however large or small they came. `size` gives each row's."""
    pending: list[pa.RecordBatch] = []
    total = 0
    for batch in batches:
        cost = offsets_of(size(batch))
        for span in spans(cost, entries):
            pending.append(batch[span])
            total += int(cost[span.stop] - cost[span.start])
            if 2 * total >= entries:
                yield joined(pending)
                pending, total = [], 0
    if pending:
        yield joined(pending)
