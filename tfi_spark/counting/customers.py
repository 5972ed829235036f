"""Bring each customer's baskets together, and add up an itemset's sums over customers. Neither they nor their
baskets go to the driver."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np
import pyarrow as pa

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import (
    Batches,
    Ints,
    as_mask,
    cells,
    narrow,
    offsets_of,
    one_row,
    pack,
    row_sums,
    unpack,
    unpack_numbers,
)
from tfi_spark.core.engine import DATA, Rows
from tfi_spark.core.errors import input_changed
from tfi_spark.core.hashing import hashes
from tfi_spark.counting.reduction import FAN_IN, PARTIAL, Counts, add_up, partial_sums
from tfi_spark.lattice.blocks import Block
from tfi_spark.lattice.search import Search
from tfi_spark.maths.shares import BASKETS, COLUMNS, Terms

_LOT = "lot"  # spreads the guests, who all have a null customer
_PARTS = pa.schema({"tag": pa.int64(), "baskets": pa.int64(), "checksum": pa.int64(), DATA: pa.binary()})


def by_customer(source: Rows) -> Rows:
    schema = source.schema.append(pa.field(_LOT, pa.int8()))
    return source.map(_with_lots, schema).grouped(C.CUSTOMER, _LOT)


def _with_lots(batches: Batches) -> Batches:
    """A lot comes from the basket itself, so that a task that is run again gives the same."""
    for batch in batches:
        lots = np.zeros(len(batch), np.int8)
        if batch[C.CUSTOMER].null_count:
            guests = as_mask(batch[C.CUSTOMER].is_null())
            lists = batch[C.ITEMS].filter(guests)
            offsets = offsets_of(lists.value_lengths().fill_null(0).to_numpy())
            lots[guests] = row_sums(hashes(lists.flatten()), offsets, np.uint64).astype(np.int8)
        yield pa.record_batch([*batch.columns, lots], names=[*batch.schema.names, _LOT])


def sums_over_customers(
    blocks: Rows, tasks: int, has_parts: bool, names: pa.Array, levels: Sequence[Ints], terms: Terms
) -> tuple[Ints, int]:
    """A row of sums for each itemset, and the blocks' checksum."""
    size, packed = COLUMNS * sum(map(len, levels)), pack(names)
    sums_of = partial(_sums_of_block, packed, [narrow(rows) for rows in levels], terms)
    branches = -(-tasks // FAN_IN)

    def of_whole_customers(data: bytes) -> Counts:
        block = Block.unpack(data)
        if block.part_of and not has_parts:
            raise input_changed()
        return [] if block.part_of else [(np.arange(size), sums_of(block).reshape(-1))]

    def count_parts(batches: Batches) -> Batches:
        for (data,) in cells(batches, DATA):
            if part_of := (block := Block.unpack(data)).part_of:
                held = sums_of(replace(block, part_of=None))[:, BASKETS]
                yield one_row(tag=part_of[0], baskets=part_of[1], checksum=0, data=pack(narrow(held)))

    def join_parts(batches: Batches) -> Batches:
        for (_, baskets), parts in groupby(cells(batches, "tag", "baskets", DATA), key=lambda row: row[:2]):
            held = sum(unpack_numbers(data)[0].astype(np.int64) for _, _, data in parts)
            yield one_row(checksum=0, data=pack(terms.of(np.asarray(held), np.array(baskets)).reshape(-1)))

    def as_counts(data: bytes) -> Counts:
        return [(np.arange(size), unpack_numbers(data)[0])]

    partials = blocks.map(partial(partial_sums, of_whole_customers, size, branches), PARTIAL)
    if has_parts:
        joined = blocks.map(count_parts, _PARTS).grouped("tag", "baskets", tasks=tasks).map(join_parts, _PARTS)
        partials = partials.union(joined.map(partial(partial_sums, as_counts, size, branches), PARTIAL))
    found, totals, checksum = add_up(partials, size, Search(1, None, size), tasks * (1 + has_parts))
    sums = np.zeros(size, np.int64)
    sums[found] = totals
    return sums.reshape(-1, COLUMNS), checksum


def _sums_of_block(packed_names: bytes, levels: Sequence[Ints], terms: Terms, block: Block) -> Ints:
    (names,) = unpack(packed_names)
    return block.customers(names).sums(len(names), levels, terms)
