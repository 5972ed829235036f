"""Lines to cells. Rows may have any width, and a quoted cell may span lines."""

import csv
import re

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.errors import InputError
from tfi_spark.reading.meaning.list_text import WHITESPACE

_LONGEST_QUOTE = 200  # lines


class Splitter:
    def __init__(self, delimiter: str, name: str, quotes: bool = True) -> None:
        self.spanned_lines = False
        self.dropped = 0  # cells of padding
        self._delimiter, self._name, self._quotes = delimiter, name, quotes
        self._open: list[str] = []
        cut = r"[ \t]+" if delimiter == WHITESPACE else re.escape(delimiter)
        pad = "" if delimiter == WHITESPACE else " *"
        self._quoted = [
            re.compile(rf'{pad}"((?:[^"]|"")*+)"{pad}({cut}|\Z)'),
            re.compile(rf'{pad}"((?:[^"\\]|\\.)*+)"{pad}({cut}|\Z)', re.DOTALL),  # as Spark writes quotes
        ]
        self._unclosed = re.compile(rf'{pad}"(?:[^"]|"")*+\Z|{pad}"(?:[^"\\]|\\.)*+\Z', re.DOTALL)
        self._plain = re.compile(rf"(.*?)({cut}|\Z)", re.DOTALL)

    @property
    def is_in_quotes(self) -> bool:
        return bool(self._open)

    def split_each(self, lines: pa.Array) -> pa.ListArray:
        rows = [cells for line in lines.to_pylist() if (cells := self.row(line)) is not None]
        return pa.array(rows, pa.list_(pa.string()))

    def split(self, lines: pa.Array) -> pa.ListArray:
        if self._open or (self._quotes and pc.any(pc.match_substring(lines, '"')).as_py()):
            return self.split_each(lines)
        if self._delimiter == WHITESPACE:
            return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        return pc.split_pattern(lines, self._delimiter)

    def row(self, line: str) -> list[str] | None:
        """The cells of the row that this line ends; None while a quote is open."""
        if not self._open:
            if '"' not in line or not self._quotes:
                return line.split() if self._delimiter == WHITESPACE else line.split(self._delimiter)
            if '\\"' not in line and self._delimiter not in (WHITESPACE, "::"):
                try:
                    return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True, strict=True))
                except csv.Error:
                    pass
        self._open.append(line)
        cells = self._lenient("\n".join(self._open).strip(" "))
        if cells is not None:
            self.spanned_lines |= len(self._open) > 1
            self._open = []
        elif len(self._open) > _LONGEST_QUOTE:
            self.finish()
        return cells

    def finish(self) -> None:
        if self._open:
            raise InputError(
                f"{self._name} has a quote that is never closed, in the line {self._open[0][:80]!r}. Close or "
                "remove it. If quoted cells really span lines there, add --multiline."
            )

    def _lenient(self, text: str) -> list[str] | None:
        """Allows spaces around quotes, backslash escapes, and quotes within a cell (`"Big" burger`)."""
        cells, at = [], 0
        while True:
            if found := self._quoted[0].match(text, at):
                cells.append(found[1].replace('""', '"'))
            elif found := self._quoted[1].match(text, at):
                cells.append(re.sub(r'\\(["\\])', r"\1", found[1]))
            elif self._unclosed.match(text, at):
                return None
            else:
                found = self._plain.match(text, at)
                assert found is not None
                if "\n" in found[1] or (found[1].lstrip().startswith('"') and "\n" in text[at:]):
                    self.finish()  # the quote swallowed lines, and did not end a cell
                cells.append(found[1])
            if not found[2]:
                return cells
            at = found.end()
