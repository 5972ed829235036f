"""The names of a result's items: as its `labels` table, and beside the items in what people read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.core.columns import ITEM, LABEL
from tfi_spark.output.coded_tables import CodedTable, plain
from tfi_spark.output.report import Report

Rows = Sequence[Mapping[str, Any]]


def labels_table(items: pa.Array, labels: pa.Array, tables: Iterable[pa.Table]) -> CodedTable:
    """Of the items that have a name and are in one of the tables, whose lists hold positions in `items`."""
    used = np.zeros(len(items), bool)
    for column in (each for table in tables for each in table.columns if pa.types.is_list(each.type)):
        for chunk in column.chunks:
            used[chunk.flatten().to_numpy()] = True
    return CodedTable(pa.table({ITEM: items, LABEL: labels}).filter(used).drop_null())


def names_in(labels: CodedTable | None, *rows: Rows) -> dict[str, str]:
    """By the text of each item in these plain rows."""
    if labels is None:
        return {}
    wanted = {
        str(item) for some in rows for row in some for each in row.values() if isinstance(each, list) for item in each
    }
    pairs = zip(labels.table[ITEM].to_pylist(), labels.table[LABEL].to_pylist(), strict=True)
    return {key: plain(label) for item, label in pairs if (key := str(plain(item))) in wanted}


def with_name(item: Any, names: Mapping[str, str]) -> Any:
    """Both, since two items may share a name."""
    return f"{names[str(item)]} [{item}]" if names.get(str(item), str(item)) != str(item) else item


def with_names(rows: Rows, names: Mapping[str, str]) -> list[dict[str, Any]]:
    if not names:
        return list(map(dict, rows))
    return [
        {
            key: [with_name(item, names) for item in value] if isinstance(value, list) else value
            for key, value in row.items()
        }
        for row in rows
    ]


def as_shown(report: Report) -> Report:
    """With names in its lists of top rows."""
    itemsets, rules = (with_names(rows, report.names) for rows in (report.top_itemsets, report.top_rules))
    associations = report.associations and with_names(report.associations, report.names)
    return replace(report, associations=associations, top_itemsets=itemsets, top_rules=rules)
