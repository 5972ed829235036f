"""A quick way through text that is plain CSV: Arrow's parser takes just the columns that are used.

It declines any chunk that the careful way could read differently.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tfi_spark.arrays import as_mask, whole
from tfi_spark.reading.rows import Columns
from tfi_spark.reading.types import as_cells


def regular_columns(data: bytes, delimiter: str, width: int, used: Sequence[int], header: bytes) -> Columns | None:
    """`data` is whole lines of UTF-8 with line feeds between them."""
    if any(mark in data for mark in (b"\0", b"\x1a", header)) or (b"\xef" in data and b"\xef\xbb\xbf" in data):
        return None
    text = pa.Array.from_buffers(
        pa.string(), 1, [None, pa.py_buffer(np.array([0, len(data)], np.int32)), pa.py_buffer(data)]
    )
    names, wanted = list(map(str, range(width))), list(map(str, used))
    try:
        text.validate(full=True)
        if b'"' in data and (
            b'\\"' in data or not pc.match_substring_regex(text.cast(pa.binary()), _strict(delimiter))[0].as_py()
        ):
            return None
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = {at: as_cells(whole(table[str(at)])) for at in used}
    maybe_blank = all(each.null_count for each in columns.values())
    if data.endswith(b"\n") or (
        maybe_blank and np.all([as_mask(each.is_null()) for each in columns.values()], axis=0).any()
    ):
        return None
    return Columns(len(table), columns)


def _strict(delimiter: str) -> str:
    """Every cell that starts with a quote ends with one, on its own line."""
    cut = re.escape(delimiter) if delimiter != "\t" else r"\t"
    cell = rf'(?:"(?:[^"\n]|"")*"| *(?:[^" {cut}\n][^{cut}\n]*)?)'
    return rf"\A{cell}(?:[{cut}\n]{cell})*\z"
