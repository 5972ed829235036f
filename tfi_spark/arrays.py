"""Integer arrays: their type, ragged-array arithmetic, and a compact binary form."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

Ints = npt.NDArray[np.integer[Any]]
Floats = npt.NDArray[np.float64]
Mask = npt.NDArray[np.bool_]


def offsets_of(lengths: Ints | Mask) -> Ints:
    """Where each row starts in the flat array, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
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


def histogram(values: Ints) -> dict[int, int]:
    distinct, copies = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), copies.tolist(), strict=True))


def pack(*arrays: Any) -> bytes:
    """NumPy or Arrow arrays of any lengths as one compressed value that fits a binary column."""
    columns = [pa.ListArray.from_arrays([0, len(array)], pa.array(array)) for array in arrays]
    batch = pa.record_batch(columns, names=[str(index) for index in range(len(columns))])
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue().to_pybytes())


def unpack(data: bytes) -> list[pa.Array]:
    reader = pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False))
    return [column.values for column in reader.read_next_batch().columns]


def unpack_numbers(data: bytes) -> list[Ints]:
    return [array.to_numpy() for array in unpack(data)]
