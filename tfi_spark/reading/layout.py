"""Decide, from the start of a text file, how all of it is to be read. No Spark."""

import re
from dataclasses import dataclass, replace

from tfi_spark.errors import InputError, OptionError
from tfi_spark.options import ReadOptions
from tfi_spark.reading import headers
from tfi_spark.reading.cells import WHITESPACE, Splitter
from tfi_spark.reading.decoding import Encoding, detect_encoding, sample_lines
from tfi_spark.reading.delimiters import declared_delimiter, detect_delimiter
from tfi_spark.reading.evidence import Body, Heading, Row, filled
from tfi_spark.reading.fimi import data_lines, is_fimi

_SAMPLE_ROWS = 2000
_MOST_TITLE_ROWS = 12


@dataclass(frozen=True)
class Sample:
    name: str
    suffix: str
    encoding: Encoding
    guessed: bool  # some of it is Windows-1252
    lines: list[str]

    @classmethod
    def of(cls, name: str, suffix: str, data: bytes, complete: bool, declared: str | None) -> "Sample":
        encoding = detect_encoding(data, declared)
        lines, guessed = sample_lines(data, complete, encoding, name)
        return cls(name, suffix, encoding, guessed, lines)


@dataclass(frozen=True)
class Layout:
    format: str  # fimi, basket, long or onehot
    encoding: Encoding
    delimiter: str
    skip_lines: int = 0  # titles and the header
    header: tuple[str, ...] = ()
    header_line: str | None = None
    header_repeats: bool = False  # no basket can look like the header, so a line that does is the header again
    id_columns: tuple[int, ...] = ()  # in a long table they make the basket; elsewhere they are passed over
    item_column: int | None = None  # of a long table, or the one that holds a list of items
    list_delimiter: str | None = None
    quantities: bool = False  # a one-hot cell may hold any positive number
    multiline: bool = False


def detect_layout(sample: Sample, options: ReadOptions) -> Layout:
    lines = sample.lines[:_SAMPLE_ROWS]
    hinted = declared_delimiter(lines[0]) if lines else None
    start = int(hinted is not None)
    fimi = Layout("fimi", sample.encoding, options.delimiter or WHITESPACE)
    if options.format == "fimi":
        return fimi
    delimiter, data = options.delimiter or hinted, data_lines(sample.lines)[:_SAMPLE_ROWS]
    told_of_cells = options.item_col or options.items_col or options.id_col or options.header
    may_be_fimi = options.format == "auto" and delimiter in (None, WHITESPACE) and not told_of_cells
    if may_be_fimi and is_fimi(sample.lines[: 4 * _SAMPLE_ROWS], sample.name, sample.suffix):
        return fimi
    spaced = sample.suffix not in ("csv", "tsv") and sum(len(line.split()) > 1 for line in data) * 2 > len(data)
    delimiter = delimiter or detect_delimiter(data or lines, sample.name, spaced) or (WHITESPACE if spaced else ",")
    base = Layout("basket", sample.encoding, delimiter, start)

    rows, ends, multiline = _rows(lines, start, base.delimiter, sample.name)
    base = replace(base, multiline=multiline or options.multiline)
    at = _header_row(rows, options)
    if at is None:
        layout = _without_header(base, rows, ends, options, sample.name)
        return fimi if may_be_fimi and delimiter == WHITESPACE and layout == base else layout
    heading = Heading.of(rows[at], [row for row in rows[at + 1 :] if any(row)])
    base = replace(base, skip_lines=ends[at], header=tuple(heading.names), header_line=lines[ends[at] - 1])
    base = replace(base, header_repeats=heading.is_header and not "".join(heading.names).isdecimal())
    return _with_header(base, heading, options, sample.name)


def layout_like(main: Layout, sample: Sample, options: ReadOptions) -> Layout:
    """For the other files of a folder, which may be too short to judge by themselves."""
    same = replace(main, encoding=sample.encoding)
    if main.format == "fimi" or (main.header and sample.lines[main.skip_lines - 1 :][:1] == [main.header_line]):
        return same
    options = replace(options, format=main.format)
    if main.header and main.format == "long" and main.item_column is not None:
        ids = tuple(main.header[at] for at in main.id_columns)
        options = replace(options, id_col=ids, item_col=main.header[main.item_column])
    own = detect_layout(sample, options)
    alike = not (main.header or own.header or main.skip_lines) and any(main.delimiter in line for line in sample.lines)
    return replace(same, skip_lines=own.skip_lines, multiline=own.multiline) if alike else own


def _rows(lines: list[str], start: int, delimiter: str, name: str) -> tuple[list[Row], list[int], bool]:
    """Rows of trimmed cells, the number of lines up to the end of each, and whether any spans lines."""
    splitter = Splitter(delimiter, name)
    ended = [(row, end) for end, line in enumerate(lines[start:], start + 1) if (row := splitter.row(line)) is not None]
    return [[cell.strip() for cell in row] for row, _ in ended], [end for _, end in ended], splitter.spanned_lines


def _header_row(rows: list[Row], options: ReadOptions) -> int | None:
    """Rows above a header are titles, so each must have fewer cells than it, or be a comment."""
    if options.header is False:
        return None
    present = [at for at, row in enumerate(rows) if any(row)]
    top = present[:_MOST_TITLE_ROWS]
    wanted = [name for name in (*options.id_col, options.item_col, options.items_col) if name and not name.isdecimal()]
    for at in top if wanted else []:
        if all(headers.find_column(name, rows[at]) is not None for name in wanted):
            return at
    widest_title, found = 0, None
    for order, at in enumerate(top):
        if filled(rows[at]) > widest_title or (widest_title == 1 and at and not any(rows[at - 1])):
            heading = Heading.of(rows[at], [rows[below] for below in present[order + 1 :]])
            if heading.is_header and filled(rows[at]) > 1:
                return at
            found = at if heading.is_header and found is None else found  # or it is a title, such as "Orders"
        widest_title = max(widest_title, 0 if rows[at][0].startswith("#") else filled(rows[at]))
    if found is None and top and (options.header or wanted or options.format == "onehot"):
        return next((at for at in top if filled(rows[at]) > 1), top[0])
    return found


def _with_header(base: Layout, heading: Heading, options: ReadOptions, name: str) -> Layout:
    names, body, wanted = heading.names, heading.body, options.format
    ids = tuple(headers.position(each, names) for each in options.id_col)
    if options.item_col:
        return _long(base, ids, headers.position(options.item_col, names))
    if options.items_col:
        return _lists(base, body, headers.position(options.items_col, names))
    if wanted == "onehot" or (wanted == "auto" and heading.is_onehot):
        ids = tuple(sorted({*ids, *heading.identifiers}))
        return replace(base, format="onehot", id_columns=ids, quantities=wanted == "onehot")

    plain = None if wanted == "basket" or ids else headers.plain_long_table(names)
    lists = [at for at, each in enumerate(names) if headers.is_item_list(each) and _list_delimiter(body.column(at))]
    one_row_each = plain is None or len(set(body.column(plain[0]))) == len(body.rows)
    ragged = body.width > len(names) and one_row_each and all(map(headers.is_identifier, names[:-1]))
    if wanted != "long" and len(lists) == 1 and one_row_each and not ragged:
        return _lists(base, body, lists[0])
    if plain and (wanted == "long" or not (ragged or heading.numbered)):
        return _long(base, (plain[0],), plain[1])
    if wanted == "long" or not (wanted == "basket" or heading.numbered or ragged or len(names) == 1):
        raise headers.which_columns(name, names, text=True)
    if heading.numbered:
        others = [at for at in range(len(names)) if at not in heading.numbered]
    else:
        others = [at for at, each in enumerate(names[:-1]) if headers.is_identifier(each)]
    leading = {} if others and heading.numbered else body.leading_non_items(len(others))
    return replace(base, id_columns=tuple(sorted({*ids, *others, *leading})))


def _without_header(base: Layout, rows: list[Row], ends: list[int], options: ReadOptions, name: str) -> Layout:
    titles = 0 if options.header is False else _title_rows(rows)
    base = replace(base, skip_lines=ends[titles - 1]) if titles else base
    body = Body([row for row in rows[titles:] if any(row)])
    numbers = [str(at + 1) for at in range(body.width)]
    ids = tuple(headers.position(each, numbers) for each in options.id_col)
    if options.item_col:
        return _long(base, ids, headers.position(options.item_col, numbers))
    if options.items_col:
        return _lists(base, body, headers.position(options.items_col, numbers))
    if options.format == "onehot" or (options.format == "auto" and body.is_bare_matrix()):
        raise InputError(
            f"{name} looks like a one-hot table, but no header row names all its columns. Add one; or, if its "
            "cells are items, add --format basket."
        )
    leading = {} if ids else body.leading_non_items()
    rest = Body([row[len(leading) :] for row in body.rows])
    if options.format == "long" or (options.format == "auto" and not ids and rest.is_long_table()):
        raise InputError(
            f"{name} looks like a long table (an item per row) with no header; it starts "
            f"{headers.listed(body.rows[0] if body.rows else [])}. Give its columns by number, as in --id-col 1 "
            "--item-col 2; or, if each row is a basket, add --format basket."
        )
    return replace(base, id_columns=ids or tuple(leading))


def _title_rows(rows: list[Row]) -> int:
    """With no header, a title shows only by standing apart: `# ...` lines, or lone cells above the only gap."""
    comments = next((at for at, row in enumerate(rows) if not (row and re.match(r"#(\s|$)", row[0]))), 0)
    gap = next((at for at, row in enumerate(rows[:4]) if not any(row)), 0)
    below = [at for at, row in enumerate(rows) if at > gap and any(row)]
    if gap and len(below) > 2 and below[-1] - below[0] + 1 == len(below):
        values = Body([rows[at] for at in below]).values
        if all(filled(row) == 1 and " " in row[0] and row[0] not in values for row in rows[:gap]):
            return gap
    return comments


def _long(base: Layout, ids: tuple[int, ...], item: int) -> Layout:
    if not ids or item in ids:
        raise OptionError("--item-col needs --id-col: the other column(s) that say which basket a row is in.")
    return replace(base, format="long", id_columns=ids, item_column=item)


def _lists(base: Layout, body: Body, column: int) -> Layout:
    return replace(base, item_column=column, list_delimiter=_list_delimiter(body.column(column)) or ",")


def _list_delimiter(cells: list[str]) -> str | None:
    if cells and all(re.fullmatch(r"(\[.*\]|\{.*\})?", cell) for cell in cells):
        return ","
    if any(" " in cell for cell in cells) and all(re.fullmatch(r"[\d ]*", cell) for cell in cells):
        return WHITESPACE
    lines_with = {each: sum(each in cell for cell in cells) for each in "|;,"}
    best = max(lines_with, key=lambda each: lines_with[each])
    return best if lines_with[best] * 5 > len(cells) else None
