"""A block of integer-coded, weighted baskets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.arrays import Ints, narrow, offsets_of, pack, ranges, row_sums, unpack_numbers


@dataclass(frozen=True)
class Baskets:
    offsets: Ints  # basket i has the items codes[offsets[i]:offsets[i + 1]], each once
    codes: Ints
    weights: Ints  # how many transactions each basket stands for

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @classmethod
    def from_parts(cls, lengths: Ints, codes: Ints, weights: Ints | None = None) -> Self:
        weights = np.ones(len(lengths), np.int64) if weights is None else weights.astype(np.int64)
        return cls(offsets_of(lengths), codes, weights)

    def parts(self) -> tuple[Ints, Ints, Ints]:
        """The most compact arrays that `from_parts` accepts."""
        return narrow(self.lengths), narrow(self.codes), narrow(self.weights)

    def pack(self) -> bytes:
        return pack(*self.parts())

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls.from_parts(*unpack_numbers(data))

    @classmethod
    def concatenate(cls, blocks: Sequence["Baskets"]) -> Self:
        none = np.zeros(0, np.uint8)
        columns = zip((none, none, none), *(block.parts() for block in blocks), strict=True)
        return cls.from_parts(*(np.concatenate(column) for column in columns))

    def take(self, rows: Ints) -> "Baskets":
        lengths = self.lengths[rows]
        return Baskets(offsets_of(lengths), self.codes[ranges(self.offsets[rows], lengths)], self.weights[rows])

    def slice(self, start: int, stop: int) -> "Baskets":
        offsets = self.offsets[start : stop + 1]
        return Baskets(offsets - offsets[0], self.codes[offsets[0] : offsets[-1]], self.weights[start:stop])

    def recode(self, new_code: Ints) -> "Baskets":
        """Rename the items, dropping those whose new code is negative."""
        codes = new_code.astype(np.min_scalar_type(-int(new_code.max(initial=0)) - 1)).take(self.codes)
        kept = codes >= 0
        if kept.all():
            return replace(self, codes=codes)
        lengths = row_sums(kept, self.offsets, np.int32)
        return Baskets(offsets_of(lengths), pa.array(codes).filter(kept).to_numpy(), self.weights)

    def at_least(self, length: int) -> "Baskets":
        useful = (self.lengths >= length) & (self.weights > 0)
        return self if useful.all() else self.take(np.flatnonzero(useful))

    def as_bytes(self) -> pa.Array:
        """Each basket's codes as one value, without copying them."""
        codes = np.ascontiguousarray(self.codes)
        buffers = [None, pa.py_buffer(self.offsets * codes.itemsize), pa.py_buffer(codes)]
        return pa.Array.from_buffers(pa.large_binary(), len(self), buffers)

    def merged(self) -> "Baskets":
        """Equal baskets as one, with their weights added. Baskets are compared byte for byte, not by hash."""
        encoded = pc.dictionary_encode(self.as_bytes())
        distinct = len(encoded.dictionary)
        if distinct == len(self):
            return self
        group = encoded.indices.to_numpy()
        example, weights = np.empty(distinct, np.int64), np.zeros(distinct, np.int64)
        example[group] = np.arange(len(self))
        np.add.at(weights, group, self.weights)
        return replace(self.take(example), weights=weights)

    def item_counts(self, items: int) -> Ints:
        counts = np.zeros(items, np.int64)
        np.add.at(counts, self.codes, np.repeat(self.weights, self.lengths))
        return counts

    def lists(self, names: pa.Array) -> pa.ListArray:
        return pa.ListArray.from_arrays(self.offsets.astype(np.int32), names.take(self.codes))
