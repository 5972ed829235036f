"""What a sample of rows shows about a file: whether a row is a header, and which columns are not items."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from tfi_spark.reading.headers import FALSE, TRUE, is_familiar, is_identifier, is_item, plain_long_table

Row = list[str]

_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?|\d{1,2}:\d\d(:\d\d)?")
_NUMBERED = re.compile(r"(\D*)(\d{1,18})")
_COLUMN_STEM = re.compile(r"(v|x|c|col|column|field|var|unnamed)?", re.IGNORECASE)
_FLAGS = frozenset(TRUE + FALSE)


def filled(row: Row) -> int:
    return sum(map(bool, row))


def extent(row: Row) -> int:
    """The width without trailing padding."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


@dataclass(frozen=True)
class Body:
    """Non-blank rows of trimmed cells."""

    rows: list[Row]

    @cached_property
    def width(self) -> int:
        return max(map(extent, self.rows), default=0)

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(cell for row in self.rows for cell in row if cell)

    def column(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows]

    @cached_property
    def is_rectangular(self) -> bool:
        """Nearly every row has the same cells filled in, unlike baskets padded to one width."""
        extents = Counter(map(extent, self.rows))
        return self.width > 1 and extents.most_common(1)[0][1] >= 0.9 * len(self.rows)

    def holds_flags(self, at: int) -> bool:
        return all(cell.lower() in _FLAGS for cell in self.column(at))

    def is_typed(self, at: int, patterns: tuple[re.Pattern[str], ...] = (_NUMBER, _DATE)) -> bool:
        cells = self.column(at)
        return bool(cells) and sum(any(p.fullmatch(cell) for p in patterns) for cell in cells) >= 0.9 * len(cells)

    def is_apart(self, at: int) -> bool:
        """No value of this column is in any other."""
        return all(self.values[cell] == copies for cell, copies in Counter(self.column(at)).items() if cell)

    def leading_non_items(self, start: int = 0) -> dict[int, str]:
        """An index column and a column of basket sizes, at the front, by their values alone."""
        found: dict[int, str] = {}
        for at in (start, start + 1):
            # Numbers beside words stand out at once; beside other numbers it takes more rows.
            beside = [cell for row in self.rows[:50] for cell in row[at + 1 :] if cell]
            numeric = sum(bool(_NUMBER.fullmatch(cell)) for cell in beside) * 2 > len(beside)
            if not beside or len(self.rows) < (8 if numeric else 3):
                break
            if self._counts_the_rest(at, numeric):
                return found | {at: "basket sizes"}
            if found or not self._numbers_the_rows(at, numeric):
                break
            found[at] = "an index"
        return found

    def _counts_the_rest(self, at: int, numeric: bool) -> bool:
        sizes = [str(filled(row[at + 1 :])) for row in self.rows]
        return self.column(at) == sizes and (len(set(sizes)) > 1 or not numeric)

    def _numbers_the_rows(self, at: int, numeric: bool) -> bool:
        parts = [_NUMBERED.fullmatch(cell) for cell in self.column(at)]
        if not all(parts) or len(stems := {part[1] for part in parts if part}) > 1:
            return False
        numbers = [int(part[2]) for part in parts if part]
        if stems == {""} and numeric:
            beside = self.column(at + 1)  # if that counts up as well, both are items
            counts_up = all(map(str.isdecimal, beside)) and all(int(b) - int(a) == 1 for a, b in pairwise(beside))
            return not counts_up and all(b - a == 1 for a, b in pairwise(numbers))
        others = (_NUMBERED.fullmatch(cell) for row in self.rows for cell in row[at + 1 :])
        if stems != {""} and any(other and other[1] in stems for other in others):
            return False  # items are named like this
        return len(set(numbers)) == len(numbers) and (len(numbers) >= 20 or numbers == sorted(numbers))

    def is_long_table(self) -> bool:
        """With no header to go by: dates in a column, or ids that repeat beside other values."""
        if not self.is_rectangular or len(self.rows) < 4:
            return False
        if any(self.is_typed(at, (_DATE,)) for at in range(min(self.width, 30))):
            return True
        for at in (0, 1):
            ids = self.column(at)
            distinct = len(set(ids))
            if not 1 < distinct < len(ids) or not all(re.search(r"\d", cell) for cell in ids):
                continue
            beside_words = self.is_typed(at) and not self.is_typed(1 - at) and self.is_apart(at)
            in_runs = distinct >= 4 and sum(1 for _ in groupby(ids)) == distinct
            if (beside_words and self.width <= 4) or (in_runs and at == 0):
                return True
        return False

    def is_bare_matrix(self) -> bool:
        """Mostly 0 and 1 below the first row: read as baskets, its items would be the flags."""
        below = Body(self.rows[1:] or self.rows)
        flags = sum(map(below.holds_flags, range(below.width)))
        return below.is_rectangular and flags >= 3 and flags * 3 >= below.width * 2


@dataclass(frozen=True)
class Heading:
    """A row that may be the header, and the rows below it."""

    names: Row
    body: Body

    @classmethod
    def of(cls, row: Row, below: list[Row]) -> "Heading":
        others = [each for each in below if each != row]  # files joined with `cat` repeat their header
        body = Body(others if len(others) * 3 >= len(below) * 2 else below)
        names = row[: extent(row)]
        if body.is_rectangular and body.width == len(names) + 1:  # an untitled column: R's row names, or an index
            if body.leading_non_items().get(0) == "an index":
                return cls(["", *names], body)
            if len(row) > len(names) and body.is_typed(len(names)) and all(map(body.holds_flags, range(len(names)))):
                return cls([*names, ""], body)
        return cls(names, body)

    @cached_property
    def _is_unique(self) -> bool:
        return not any(name in self.body.values for name in self.names)

    @cached_property
    def identifiers(self) -> list[int]:
        """Columns of a one-hot table that are not items."""
        named = [at for at, name in enumerate(self.names) if is_identifier(name)]
        first = self.body.column(0)
        if 0 not in named and len(set(first)) == len(first) > 2 and not self.body.holds_flags(0):
            named.insert(0, 0)
        # An item may be called "ticket"; but two rows numbered 0 and 1 look like flags too.
        return [at for at in named if at == 0 or not self.names[at] or not self.body.holds_flags(at)]

    @cached_property
    def is_onehot(self) -> bool:
        items = [at for at in range(len(self.names)) if at not in self.identifiers]
        return (
            len(items) > 1
            and self.body.width <= len(self.names)
            and not all(self.names[at].lower() in _FLAGS for at in items)
            and all(map(self.body.holds_flags, items))
            and any(any(self.body.column(at)) for at in items)
        )

    @cached_property
    def numbered(self) -> list[int]:
        """The columns of a header such as `Item 1,Item 2,...` or `0,1,2,...`."""
        parts = {at: found for at, name in enumerate(self.names) if (found := _NUMBERED.fullmatch(name))}
        stem = Counter(found[1] for found in parts.values()).most_common(1)[0][0] if parts else ""
        family = [at for at, found in parts.items() if found[1] == stem]
        numbers = [int(parts[at][2]) for at in family]
        if not family or numbers[0] > 1 or any(b - a != 1 for a, b in pairwise(numbers)):
            return []
        alike = any(
            (found := _NUMBERED.fullmatch(cell)) and found[1] == stem
            for row in self.body.rows
            for cell in row[family[0] :]
        )
        if not stem and alike:  # numbers over numbers: a header only as pandas writes one, over padded rows
            padded = not self.body.is_rectangular and {len(row) for row in self.body.rows} == {len(self.names)}
            foreign = any(value not in self.names for value in self.body.values)
            return family if numbers[0] == 0 and len(family) > 3 and padded and foreign else []
        word = stem.strip(" _.#:-")
        known = is_item(word) or bool(_COLUMN_STEM.fullmatch(word))
        covers = len(family) >= max(2, len(self.names) - (3 if known else 1))
        return family if not alike and (covers or (is_item(word) and len(self.names) == 1)) else []

    @cached_property
    def is_header(self) -> bool:
        body, names = self.body, self.names
        if self.is_onehot or self.numbered:
            return True
        if (long := plain_long_table(names)) and names[long[0]] not in body.values:
            return True
        if not self._is_unique or any(_NUMBER.fullmatch(name) or _DATE.fullmatch(name) for name in names):
            return False
        familiar, table = sum(map(is_familiar, names)), body.is_rectangular and len(names) >= body.width
        if familiar == filled(names) or (familiar and table) or familiar > 1 + len(names) // 4:
            return True
        if len(names) < max(2, body.width) or len(body.rows) < 3:
            return False
        columns = range(min(body.width, 30))
        if any(body.is_typed(at) for at in columns) and not all(re.search(r"\d", name) for name in names):
            return True
        repeating = any(len(set(body.column(at))) * 3 <= len(body.rows) * 2 for at in columns)
        return table and len(body.rows) >= 5 and repeating and all(map(body.is_apart, columns))
