"""What a task does with the lines of text files that share a layout."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark import columns as C
from tfi_spark.arrays import row_sums
from tfi_spark.errors import InputError
from tfi_spark.reading.cells import Splitter
from tfi_spark.reading.decoding import LineDecoder
from tfi_spark.reading.fimi import COMMENT_MARKS
from tfi_spark.reading.layout import Layout
from tfi_spark.reading.rows import Cells, basket_items, listed_items, onehot_items
from tfi_spark.stages.workers import Batches

COUNTERS = (C.BLANK_LINES, C.COMMENT_LINES, C.REPEATED_HEADERS, C.FOOTER_LINES, C.MISSING_IDS, C.GUESSED_LINES)
_STRAY_NULS = 2  # in one line; exports do leave the odd one
_TOTALS = r"(?i)^((grand |sub)?totals?|sum):?$"


def value_columns(layout: Layout) -> dict[str, str]:
    """The columns that come before the counters, with their Spark types."""
    if layout.format != "long":
        return {C.ITEMS: "array<string>"}
    return dict.fromkeys([*(f"id{at}" for at in range(len(layout.id_columns))), "item"], "string")


def in_one_piece(layout: Layout) -> bool:
    """Whether a file must be read from its start by one task."""
    return layout.multiline or not layout.encoding.splittable


class FileParser:
    """One file, or one split of it."""

    def __init__(self, layout: Layout, name: str, at_start: bool, item_names: dict[str, str]) -> None:
        self._layout, self._name = layout, name
        self._to_skip = layout.skip_lines if at_start else 0
        self._decoder = LineDecoder(layout.encoding, name)
        self._splitter = Splitter(layout.delimiter, name, quotes=layout.format != "fimi")
        self._item_names = [pa.array(each, pa.string()) for each in (list(item_names), list(item_names.values()))]

    def parse(self, pieces: pa.Array) -> pa.RecordBatch:
        return self._batch(self._decoder.lines(pieces))

    def finish(self) -> pa.RecordBatch:
        batch = self._batch(pa.array(self._decoder.finish(), pa.string()))
        self._splitter.finish()
        return batch

    def _batch(self, lines: pa.Array) -> pa.RecordBatch:
        """The rows, then one row of nulls that carries the counters."""
        counts = Counter({C.GUESSED_LINES: self._decoder.guessed})
        self._decoder.guessed = 0
        rows = Cells.of(self._splitter.split(self._data_lines(lines, counts)))
        filled = rows.where(row_sums(rows.filled, rows.offsets) > 0)
        cells = self._without_footers(filled)
        counts[C.BLANK_LINES], counts[C.FOOTER_LINES] = len(rows) - len(filled), len(filled) - len(cells)
        values = self._values(cells, counts)
        columns = [pa.concat_arrays([column, pa.nulls(1, column.type)]) for column in values]
        columns += [np.append(np.zeros(len(cells), np.int64), counts[name]) for name in COUNTERS]
        return pa.record_batch(columns, names=[*value_columns(self._layout), *COUNTERS])

    def _data_lines(self, lines: pa.Array, counts: Counter[str]) -> pa.Array:
        if nuls := pc.max(pc.count_substring(lines, "\0")).as_py():
            if nuls > _STRAY_NULS:
                raise InputError(f"{self._name} is corrupt or in another encoding: a line holds {nuls} NUL characters.")
            lines = pc.replace_substring(lines, "\0", "")
        layout, skipped = self._layout, min(self._to_skip, len(lines))
        if layout.header and 0 < self._to_skip <= len(lines) and lines[skipped - 1].as_py() != layout.header_line:
            raise InputError(f"{self._name} does not start with the other files' header, {layout.header_line!r}.")
        lines, self._to_skip = lines[skipped:], self._to_skip - skipped
        if layout.format == "fimi":
            first = pc.utf8_slice_codeunits(pc.utf8_ltrim_whitespace(lines), 0, 1)
            reason, dropped = C.COMMENT_LINES, pc.is_in(first, pa.array([*COMMENT_MARKS, "\x1a"]))
        else:
            lines = pc.utf8_rtrim(lines, "\x1a")  # the end-of-file mark of DOS
            repeats = pa.array([layout.header_line] if layout.header_repeats else [], pa.string())
            reason, dropped = C.REPEATED_HEADERS, pc.is_in(lines, repeats)
        counts[reason] = dropped.true_count
        return lines.filter(pc.invert(dropped)) if dropped.true_count else lines

    def _without_footers(self, cells: Cells) -> Cells:
        """In a table, a line with no delimiter, such as `(42 rows)`, is no row; nor is a totals row with no item."""
        layout = self._layout
        if layout.format not in ("long", "onehot"):
            return cells
        footer = np.diff(cells.offsets) == 1
        if layout.format == "onehot":
            footer &= 0 in layout.id_columns  # else the one cell is a flag, and the blanks after it are left out
        elif layout.item_column is not None and (item := cells.column(layout.item_column)).null_count:
            totals = pc.and_(item.is_null(), pc.match_substring_regex(cells.column(0).fill_null(""), _TOTALS))
            footer |= totals.to_numpy(zero_copy_only=False)
        return cells.where(~footer)

    def _values(self, cells: Cells, counts: Counter[str]) -> list[pa.Array]:
        layout = self._layout
        if layout.format == "onehot":
            return [onehot_items(cells, layout.header, layout.id_columns, self._name, layout.quantities)]
        if layout.item_column is None:
            return [basket_items(self._renamed(cells), layout.id_columns)]
        if layout.header:
            cells.require_width(len(layout.header), self._name)
        item = cells.column(layout.item_column)
        if layout.list_delimiter:
            return [listed_items(item, layout.list_delimiter, self._name)]
        ids = [cells.column(at) for at in layout.id_columns]
        counts[C.MISSING_IDS] = int(
            np.any([each.is_null().to_numpy(zero_copy_only=False) for each in ids], axis=0).sum()
        )
        return [*ids, item]

    def _renamed(self, cells: Cells) -> Cells:
        ids, names = self._item_names
        if not len(ids):
            return cells
        return Cells(cells.offsets, pc.coalesce(names.take(pc.index_in(cells.values, ids)), cells.values))


def parse_files(layout: Layout, only_name: str, item_names: dict[str, str], batches: Batches) -> Batches:
    """From rows of (file, start of the split, piece). `file` is empty where there is only one."""
    parsers: dict[str, tuple[int, FileParser]] = {}
    for file, start, pieces in _runs(batches):
        previous, parser = parsers.get(file, (0, None))
        if in_one_piece(layout) and (start < previous or (parser is None and start)):
            raise InputError(f"Spark delivered {file or only_name} out of order. Save it as UTF-8, a row per line.")
        if parser is not None and start != previous and not in_one_piece(layout):
            yield parser.finish()
            parser = None
        parser = parser or FileParser(layout, file or only_name, start == 0, item_names)
        parsers[file] = start, parser
        yield parser.parse(pieces)
    for _, parser in parsers.values():
        yield parser.finish()


def matching_lines(layout: Layout, pattern: str, batches: Batches) -> Batches:
    """From the same rows as `parse_files`, the decoded lines in which a pattern occurs."""
    decoders: dict[str, LineDecoder] = {}

    def matching(lines: pa.Array) -> pa.RecordBatch:
        return pa.record_batch({"line": lines.filter(pc.match_substring_regex(lines, pattern))})

    for file, _, pieces in _runs(batches):
        decoder = decoders.setdefault(file, LineDecoder(layout.encoding, file))
        yield matching(decoder.lines(pieces))
    for decoder in decoders.values():
        yield matching(pa.array(decoder.finish(), pa.string()))


def _runs(batches: Batches) -> Iterator[tuple[str, int, pa.Array]]:
    """Consecutive pieces of one split of one file."""
    for batch in filter(len, batches):
        files, starts = batch["file"], batch["start"].to_numpy()
        changes = pc.not_equal(files[1:], files[:-1]).to_numpy(zero_copy_only=False) | (starts[1:] != starts[:-1])
        for begin, end in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(batch)]):
            yield files[begin].as_py(), int(starts[begin]), batch["piece"][begin:end]
