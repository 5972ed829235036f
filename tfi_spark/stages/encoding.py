"""What a task does in the one pass over the input: clean and code baskets, and tally the profile."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pandas.util import hash_array

from tfi_spark.arrays import Ints, histogram, offsets_of, pack, row_sums, spans, unpack
from tfi_spark.columns import ITEMS
from tfi_spark.errors import InputError
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.profile import DISTINCT_LONGEST
from tfi_spark.stages.workers import Batches

BLOCK_ENTRIES = 2**20
CHECKSUM_MODULUS = 2**36  # sums of a hundred million of these still fit a long
_TALLIED_ITEMS = 2**20  # a task hands on its item counts whenever it holds this many


class Kind(IntEnum):
    """The rows that a task emits, and what their other columns mean."""

    BLOCK = 0  # data: a packed block; key: its baskets; value: its checksum
    ITEM = 1  # item; value: its count
    LENGTH = 2  # key: a length; value: baskets
    LONGEST = 3  # key: a length; digest: of one basket
    NOTE = 4  # key: position of a counter column; value: its sum
    CHECKSUM = 5
    TASK = 6


@dataclass(frozen=True)
class Block:
    """Baskets with codes of their own: `names` is sorted, and each basket's codes ascend."""

    names: pa.Array
    baskets: Baskets

    @classmethod
    def of(cls, lists: pa.ListArray) -> "Block":
        """Trim items, drop null and blank ones, and count a repeated item once."""
        encoded = pc.dictionary_encode(lists.flatten(), null_encoding="encode")
        cleaned = _clean(encoded.dictionary)
        names = pc.unique(cleaned.drop_null()).sort()
        new_code = pc.index_in(cleaned, names).fill_null(-1).to_numpy()
        lengths = lists.value_lengths().to_numpy()
        baskets = Baskets.from_parts(lengths, encoded.indices.to_numpy()).recode(new_code)

        key_type = np.int32 if len(lists) * len(names) < 2**31 else np.int64
        base: Ints = np.repeat(np.arange(len(lists), dtype=key_type) * len(names), baskets.lengths)
        keys = base + baskets.codes
        if (keys[1:] > keys[:-1]).all():
            return cls(names, baskets)
        keys.sort()
        new = np.concatenate([[True], keys[1:] != keys[:-1]])
        keys -= base
        if new.all():
            return cls(names, Baskets(baskets.offsets, keys, baskets.weights))
        return cls(names, Baskets.from_parts(row_sums(new, baskets.offsets), keys[new]))

    def pack(self) -> bytes:
        return pack(self.names, *self.baskets.parts()[:2])

    @classmethod
    def unpack(cls, data: bytes) -> "Block":
        names, lengths, codes = unpack(data)
        return cls(names, Baskets.from_parts(lengths.to_numpy(), codes.to_numpy()))

    def coded_by(self, names: pa.Array) -> Baskets:
        """These baskets with each item's position in `names`, and without the items that it lacks."""
        position = pc.index_in(self.names, names.cast(self.names.type))
        return self.baskets.recode(position.fill_null(-1).to_numpy())

    def checksum(self) -> int:
        """A sum over baskets, so it does not depend on their order or on how they fall into blocks."""
        of_item = hash_array(self.names.to_numpy(zero_copy_only=False), categorize=False)
        of_basket = row_sums(of_item.take(self.baskets.codes), self.baskets.offsets, np.uint64)
        return int(hash_array(of_basket + np.uint64(1)).sum()) % CHECKSUM_MODULUS

    def longest(self, longer_than: int) -> set[tuple[int, str]]:
        """(length, digest) of up to DISTINCT_LONGEST of the longest distinct baskets."""
        distinct = self.baskets.take(np.flatnonzero(self.baskets.lengths > longer_than)).merged()
        top = distinct.take(np.argsort(-distinct.lengths, kind="stable")[:DISTINCT_LONGEST])
        baskets = top.lists(self.names).to_pylist()
        return {(len(items), hashlib.sha256(repr(items).encode()).hexdigest()) for items in baskets}


def _clean(items: pa.Array) -> pa.Array:
    if not (pa.types.is_string(items.type) or pa.types.is_large_string(items.type)):
        return items
    try:
        items.validate(full=True)
    except pa.ArrowInvalid:
        raise InputError("Some items are not valid UTF-8. Decode them, or cast them to binary.") from None
    trimmed = pc.utf8_trim_whitespace(items)
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed)


def encode(batches: Batches) -> Batches:
    """From `items` and any counter columns to rows of (kind, item, key, value, digest, data)."""
    lengths: Counter[int] = Counter()
    notes: Counter[int] = Counter()
    longest: list[tuple[int, str]] = []
    tallies: list[pa.Table] = []
    checksum, item_type = 0, None

    def lists_and_notes() -> Iterator[pa.ListArray]:
        nonlocal item_type
        for batch in batches:
            item_type = batch[ITEMS].type.value_type
            notes.update({key: pc.sum(column).as_py() or 0 for key, column in enumerate(batch.columns[1:])})
            yield batch[ITEMS].drop_null() if batch[ITEMS].null_count else batch[ITEMS]

    for block in map(Block.of, _in_blocks(lists_and_notes())):
        own = block.checksum()
        checksum = (checksum + own) % CHECKSUM_MODULUS
        yield _rows(item_type, Kind.BLOCK, key=[len(block.baskets)], value=[own], data=[block.pack()])
        lengths.update(histogram(block.baskets.lengths))
        shortest_kept = longest[-1][0] if len(longest) == DISTINCT_LONGEST else 0
        longest = sorted(block.longest(shortest_kept).union(longest), reverse=True)[:DISTINCT_LONGEST]
        counts = np.bincount(block.baskets.codes, minlength=len(block.names))
        tallies.append(pa.table({"item": block.names, "value": counts}))
        if sum(map(len, tallies)) > _TALLIED_ITEMS:
            yield _item_rows(item_type, tallies)
            tallies = []
    if item_type is None:
        return
    if tallies:
        yield _item_rows(item_type, tallies)
    yield _rows(item_type, Kind.LENGTH, key=list(lengths), value=list(lengths.values()))
    yield _rows(item_type, Kind.LONGEST, key=[each[0] for each in longest], digest=[each[1] for each in longest])
    yield _rows(item_type, Kind.NOTE, key=list(notes), value=list(notes.values()))
    yield _rows(item_type, Kind.CHECKSUM, key=[0], value=[checksum])
    yield _rows(item_type, Kind.TASK, key=[0], value=[1])


def _in_blocks(chunks: Iterator[pa.ListArray]) -> Iterator[pa.ListArray]:
    """Regroup into blocks of about BLOCK_ENTRIES items, however wide or narrow Spark's batches are."""
    pending: list[pa.ListArray] = []
    size = 0
    for chunk in chunks:
        cost = offsets_of(chunk.value_lengths().to_numpy() + 1)
        for span in spans(cost, BLOCK_ENTRIES // 2):
            pending.append(chunk[span])
            size += int(cost[span.stop] - cost[span.start])
            if size >= BLOCK_ENTRIES:
                yield pa.concat_arrays(pending)
                pending, size = [], 0
    if pending:
        yield pa.concat_arrays(pending)


def _item_rows(item_type: pa.DataType, tallies: list[pa.Table]) -> pa.RecordBatch:
    total = pa.concat_tables(tallies).group_by("item", use_threads=False).aggregate([("value", "sum")])
    return _rows(item_type, Kind.ITEM, item=total["item"].combine_chunks(), value=total["value_sum"].combine_chunks())


def _rows(item_type: pa.DataType, kind: Kind, **given: Any) -> pa.RecordBatch:
    rows = len(next(iter(given.values())))
    types = {"item": item_type, "key": pa.int64(), "value": pa.int64(), "digest": pa.string(), "data": pa.binary()}
    columns = {name: pa.array(given.get(name, pa.nulls(rows, each)), each) for name, each in types.items()}
    return pa.record_batch({"kind": np.full(rows, int(kind), np.int32), **columns})
