"""64-bit hashes of Arrow values that are the same on every machine. They serve checks, and never decide a count."""

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Ints, ranges, row_sums


def mixed(words: Ints) -> Ints:
    """Each bit of the result depends on all bits of the word."""
    words = words + np.uint64(0x9E3779B97F4A7C15)  # else doubling a small word would nearly double its hash
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        words = (words ^ words >> np.uint64(31)) * np.uint64(factor)
    return np.asarray(words ^ words >> np.uint64(31))


def hashes(values: pa.Array) -> Ints:
    """A null hashes as 0 or the empty string does."""
    if pa.types.is_integer(values.type):
        return mixed(values.fill_null(0).to_numpy().astype(np.uint64) + np.uint64(1))
    if not pa.types.is_binary(values.type):
        values = values.cast(pa.string())
    binary = values.cast(pa.large_binary()).fill_null(b"")
    _, ends, data = binary.buffers()
    offsets = np.frombuffer(ends, np.int64, len(binary) + 1, 8 * binary.offset)
    octets, lengths = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], np.diff(offsets)
    of_position = mixed(np.arange(1, lengths.max(initial=0) + 1, dtype=np.uint64))
    terms = of_position[ranges(np.zeros(len(lengths), np.int64), lengths)] * octets
    return mixed(row_sums(terms, offsets - offsets[0], np.uint64) + lengths.astype(np.uint64))
