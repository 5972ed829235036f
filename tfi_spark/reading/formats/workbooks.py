"""A workbook's sheet as lines of CSV, made in a task. From there it is read as any text is."""

import csv
import datetime
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any

import pyarrow as pa

from tfi_spark.core.arrays import Batches, cells
from tfi_spark.core.engine import Rows
from tfi_spark.core.errors import AmbiguousInputError, InputError, LimitError, TfiError
from tfi_spark.core.storage.base import shown
from tfi_spark.reading.files.input_files import SAMPLE_BYTES, WIDE_SAMPLE_BYTES, File, Head
from tfi_spark.reading.files.splits import PIECES, FileScans
from tfi_spark.reading.formats.workbook_gaps import Gaps, gaps_in
from tfi_spark.reading.meaning.column_names import find_column, listed

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MOST_BYTES = 100 * 2**20
MOST_UNPACKED_BYTES = 2**30
_PIECE_ROWS = 20_000
_GAPS = pa.schema(
    {"file": pa.string(), "column": pa.int64(), "first": pa.string(), "error": pa.string(), "many": pa.int64()}
)


def sheet_head(scans: FileScans, file: File, sheet: str | None) -> tuple[Head, bool]:
    """The start of the sheet's text, and whether it has more than one column."""
    if file.size > MOST_BYTES:
        raise _too_large(file.path)
    schema = pa.schema({"sheets": pa.string(), "text": pa.binary(), "complete": pa.bool_(), "columns": pa.int64()})
    (found,) = scans.contents([file]).map(partial(_head, sheet), schema).collect().to_pylist()
    if sheets := json.loads(found["sheets"]):
        choices = [(f"the baskets are in {name!r}", ["--sheet", name]) for name in sheets[:10]]
        raise AmbiguousInputError(
            f"{shown(file.path)} has several sheets: {listed(sheets)}. Pick one with --sheet.", choices
        )
    return Head(found["text"], found["complete"], ""), found["columns"] > 1


def sheet_lines(scans: FileScans, files: list[File], sheet: str | None) -> Rows:
    for file in (file for file in files if file.size > MOST_BYTES):
        raise _too_large(file.path)
    return scans.contents(files).map(partial(_lines, sheet), PIECES)


def sheet_gaps(scans: FileScans, files: list[File], sheet: str | None) -> list[tuple[str, Gaps]]:
    """With their files. The driver gets at most two rows for each column of each."""
    for file in (file for file in files if file.size > MOST_BYTES):
        raise _too_large(file.path)
    found = scans.contents(files).map(partial(_gaps, sheet), _GAPS).collect().to_pylist()
    return [(shown(each.pop("file")), Gaps(**each)) for each in found]


def _too_large(path: str) -> LimitError:
    return LimitError(f"{shown(path)} is a workbook of more than 100 MB, or 1 GB unpacked. Save its sheet as CSV.")


@contextmanager
def _reading(path: str, content: bytes) -> Iterator[None]:
    try:
        packed = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(MAGIC[0]) else []
        if sum(each.file_size for each in packed) > MOST_UNPACKED_BYTES:
            raise _too_large(path)
        yield
    except TfiError:
        raise
    except ImportError as error:
        raise TfiError(f"Reading a workbook needs {error.name}, on the executors too. Install it.") from None
    except Exception as error:
        raise InputError(
            f"{shown(path)} is a zip archive or a corrupt or protected Excel workbook ({error}). Unzip it, "
            "or save the sheet as CSV."
        ) from None


def _sheets(path: str, content: bytes, wanted: str | None) -> dict[str, Any]:
    """The one that was asked for, else all that are visible and not empty."""
    with _reading(path, content):
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [each.name for each in book.sheets_metadata if wanted or each.visible == SheetVisibleEnum.Visible]
        if wanted:
            at = find_column(wanted, names)
            if at is None and not (wanted.isdecimal() and 1 <= int(wanted) <= len(names)):
                raise InputError(f"{shown(path)} has no sheet {wanted!r}. Its sheets are: {listed(names)}.")
            names = [names[int(wanted) - 1 if at is None else at]]
        found = {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height}
    if not found:
        raise InputError(f"{shown(path)} has no rows: its sheet is empty.")
    return found


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return (
        value.isoformat(" ")
        if isinstance(value, datetime.datetime)
        else str(value).replace("\r\n", "\n").replace("\r", "\n")
    )


def _text(sheet: Any, step: int) -> Iterator[bytes]:
    """A sheet of one column is often a CSV file that was opened with another delimiter: its cells are its lines."""
    rows = sheet.to_python(skip_empty_area=True)
    for start in range(0, len(rows), step):
        text, some = io.StringIO(), [list(map(_cell, row)) for row in rows[start : start + step]]
        if sheet.width > 1:
            csv.writer(text, lineterminator="\n").writerows(some)
        else:
            text.writelines(row[0].replace("\n", " ") + "\n" for row in some)
        yield text.getvalue().encode(errors="replace")


def _head(wanted: str | None, batches: Batches) -> Batches:
    for path, content in cells(batches, "file", "content"):
        sheets = _sheets(path, content, wanted)
        sheet, text, complete = next(iter(sheets.values())), b"", True
        for lines in _text(sheet, 20):
            if len(text) > SAMPLE_BYTES:
                complete = False
                break
            text += lines
        several = json.dumps(list(sheets) if len(sheets) > 1 else [])
        complete &= len(text) <= WIDE_SAMPLE_BYTES
        yield pa.record_batch(
            {"sheets": [several], "text": [text[:WIDE_SAMPLE_BYTES]], "complete": [complete], "columns": [sheet.width]}
        )


def _lines(wanted: str | None, batches: Batches) -> Batches:
    for path, content in cells(batches, "file", "content"):
        sheet, *others = _sheets(path, content, wanted).values()
        if others:
            raise InputError(f"{shown(path)} has several sheets. Pick one with --sheet.")
        for lines in _text(sheet, _PIECE_ROWS):
            yield pa.record_batch([[path], [0], [lines[:-1]]], schema=PIECES)


def _gaps(wanted: str | None, batches: Batches) -> Batches:
    def sheet(path: str, content: bytes) -> tuple[str, int]:
        name, found = next(iter(_sheets(path, content, wanted).items()))
        return name, found.start[1]

    for path, content in cells(batches, "file", "content"):
        with _reading(path, content):
            found = gaps_in(content, partial(sheet, path, content))
        yield pa.RecordBatch.from_pylist([{"file": path, **asdict(each)} for each in found], _GAPS)
