"""Once the items and the baskets are known: the customer, the segment and the items' names."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from tfi_spark.core.errors import InputError, OptionError
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.customers import likely_customers, plain_customer
from tfi_spark.reading.meaning.roles.labels import name_column
from tfi_spark.reading.meaning.shapes.record import Evidence, PairOptions, Shape

MOST_WATCHED = 3


def with_other_roles(table: Evidence, shape: Shape) -> Shape:
    for flag, at in (("--customer-col", table.customer), ("--by", table.segment)):
        if at is not None and (at == shape.item or not table.is_scalar(at)):
            raise InputError(f"{flag} must name a column of ids, and {table.name_of(at)!r} is none.")
    if isinstance(table.options, PairOptions):
        return shape
    watched = () if table.customer is not None else _watched(table, shape)
    return replace(shape, customer=table.customer, segment=table.segment, watched=watched, label=_label(table, shape))


def _others(table: Evidence, shape: Shape) -> list[int]:
    """The columns that could hold a customer."""
    others = list(shape.ids) if shape.item is None else list(range(len(table.names)))
    others += range(-1, -1 - len(table.partitions), -1)
    others = [at for at in others if at != shape.item and (shape.kind != "long" or (at,) != shape.ids)]
    return [at for at in others if table.is_scalar(at) and not pa.types.is_boolean(table.type_of(at))]


def _named(table: Evidence, others: list[int]) -> list[int]:
    named = [at for at in others if column_names.is_customer(table.name_of(at))]
    return named or [at for at in others if table.is_text(at) and table.body.holds_addresses(at)]


def _watched(table: Evidence, shape: Shape) -> tuple[int, ...]:
    found = _named(table, others := _others(table, shape))
    if not found and shape.kind == "long" and (free := [at for at in others if at not in (*shape.ids, table.segment)]):
        sample = table.dependence
        found = likely_customers(sample, sample.grouped(*shape.ids), [at for at in free if at in sample.columns])
    return tuple(found[:MOST_WATCHED])


def customer_column(table: Evidence, shape: Shape) -> int | None:
    """The one that was given, or that plainly is the customer."""
    if table.customer is not None or not (named := _named(table, _others(table, shape))):
        return table.customer
    sample = table.dependence
    baskets = sample.grouped(*shape.ids) if shape.kind == "long" else np.arange(sample.rows)
    found = plain_customer(sample, baskets, [at for at in named if at >= 0])
    return next((at for at in named if at < 0), None) if found is None else found


def _label(table: Evidence, shape: Shape) -> int | None:
    told = table.options.label_col
    if table.options.labels:
        return None
    if shape.kind != "long" or shape.item is None or shape.list_delimiter:
        if told:
            raise OptionError(
                "--label-col needs a table with one item in each row. For any other, put the items and their names "
                "into a table of their own, and give it with --labels."
            )
        return None
    if not told:
        taken = (*shape.ids, table.customer, table.segment)
        has_others = len(table.names) > 2 and shape.item >= 0
        return name_column(table.dependence, shape.item, taken) if has_others else None
    if (at := table.position(told)) == shape.item or not table.is_scalar(at):
        raise InputError(f"--label-col must name a column of text beside the items, and {told!r} is none.")
    return at
