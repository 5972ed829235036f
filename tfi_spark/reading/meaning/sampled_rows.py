"""What a sample of rows shows: which columns are not items, and whether the rows are baskets at all."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, groupby, pairwise

from tfi_spark.reading.meaning.column_names import FALSE, TRUE

Row = list[str]

NUMBER = re.compile(r"[-+]?\d[\d.,]*")
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?|\d{1,2}:\d\d(:\d\d)?")
_UNIX_TIME = re.compile(r"([3-9]\d{8}|[12]\d{9})(\d{3})?")
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
_DECIMAL = re.compile(r"-?\d*[.,]\d+")
NUMBERED = re.compile(r"(\D*)(\d{1,18})")
FLAGS = frozenset(TRUE + FALSE)
_ONE_OR_ZERO = re.compile(r"\+?(1)([.,]0+)?(e[-+]?0+)?|[-+]?0([.,]0+)?(e[-+]?\d+)?")
_LETTERS = ({"t", "f"}, {"y", "n"}, {"x"})  # one column keeps to one way of saying it


def flag_of(cell: str) -> bool | None:
    """None for a cell that is no flag."""
    if (word := cell.lower()) in FLAGS:
        return word in TRUE
    return bool(number[1]) if (number := _ONE_OR_ZERO.fullmatch(word)) else None


def filled(row: Row) -> int:
    return sum(map(bool, row))


def extent(row: Row) -> int:
    """The width without trailing padding."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1]), 0)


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

    @cached_property
    def _columns(self) -> dict[int, list[str]]:
        return {}

    def column(self, at: int) -> list[str]:
        """Blank for a partition column, which has no sample."""
        if at not in self._columns:
            self._columns[at] = [row[at] if 0 <= at < len(row) else "" for row in self.rows]
        return self._columns[at]

    @cached_property
    def is_rectangular(self) -> bool:
        """Nearly every row has the same cells filled in, unlike baskets padded to one width."""
        extents = Counter(map(extent, self.rows))
        return self.width > 1 and extents.most_common(1)[0][1] >= 0.9 * len(self.rows)

    def holds_flags(self, at: int) -> bool:
        cells = set(self.column(at))
        letters = {cell.lower() for cell in cells if len(cell) == 1 and cell.isalpha()}
        return all(flag_of(cell) is not None for cell in cells) and any(letters <= each for each in _LETTERS)

    def holds_addresses(self, at: int) -> bool:
        cells = [cell for cell in self.column(at)[:200] if cell]
        return sum(bool(_EMAIL.fullmatch(cell)) for cell in cells) * 2 > len(cells)

    def is_typed(self, at: int, patterns: tuple[re.Pattern[str], ...] = (NUMBER, DATE)) -> bool:
        cells = self.column(at)
        odd = (copies for cell, copies in Counter(cells).items() if not any(p.fullmatch(cell) for p in patterns))
        return bool(cells) and all(many * 10 <= len(cells) for many in accumulate(odd))

    def is_apart(self, at: int) -> bool:
        """No value of this column is in any other."""
        return all(self.values[cell] == copies for cell, copies in Counter(self.column(at)).items() if cell)

    def leading_non_items(self, start: int = 0) -> dict[int, str]:
        """An index column and a column of basket sizes, at the front, by their values alone."""
        found: dict[int, str] = {}
        for at in (start, start + 1):
            # Numbers beside words stand out at once; beside other numbers it takes more rows.
            beside = [cell for row in self.rows[:50] for cell in row[at + 1 :] if cell]
            numeric = sum(bool(NUMBER.fullmatch(cell)) for cell in beside) * 2 > len(beside)
            if not beside or len(self.rows) < (8 if numeric else 3):
                break
            if not numeric and self._counts_the_rest(at):
                return found | {at: "basket sizes"}
            if found or not self._numbers_the_rows(at, numeric):
                break
            found[at] = "an index"
        return self.up_to_sizes(start) or found

    def up_to_sizes(self, start: int = 0) -> dict[int, str]:
        """Whatever stands before a basket's size is no item, as the two ids that IBM's generator writes."""
        for at in range(start, start + 3):
            if self._counts_the_rest(at) and len(set(self.column(at))) > 1 and len(set(map(tuple, self.rows))) >= 8:
                return dict.fromkeys(range(start, at), "an id") | {at: "basket sizes"}
        return {}

    def _counts_the_rest(self, at: int) -> bool:
        return all(cell == str(filled(row[at + 1 :])) for cell, row in zip(self.column(at), self.rows, strict=True))

    def _numbers_the_rows(self, at: int, numeric: bool) -> bool:
        parts = [NUMBERED.fullmatch(cell) for cell in self.column(at)]
        if not all(parts) or len(stems := {part[1] for part in parts if part}) > 1:
            return False
        numbers = [int(part[2]) for part in parts if part]
        if stems == {""} and numeric:
            beside = self.column(at + 1)  # if that counts up as well, both are items
            counts_up = all(map(str.isdecimal, beside)) and all(int(b) - int(a) == 1 for a, b in pairwise(beside))
            return not counts_up and (all(b - a == 1 for a, b in pairwise(numbers)) or self._outgrows(at, numbers))
        others = (NUMBERED.fullmatch(cell) for row in self.rows for cell in row[at + 1 :])
        if stems != {""} and any(other and other[1] in stems for other in others):
            return False  # items are named like this
        return len(set(numbers)) == len(numbers) and (len(numbers) >= 20 or numbers == sorted(numbers))

    def _outgrows(self, at: int, numbers: list[int]) -> bool:
        """Ids with gaps: they only rise, and most are above every item, unlike the first items of a sorted file."""
        if len(numbers) < 30 or any(a >= b for a, b in pairwise(numbers)):
            return False
        items = (int(cell) for row in self.rows for cell in row[at + 1 :] if cell.isdecimal() and len(cell) < 30)
        return numbers[len(numbers) // 2] > max(items, default=0)

    def is_long_table(self) -> bool:
        """With no header to go by: dates in a column, or ids that repeat beside other values."""
        if not self.is_rectangular or len(self.rows) < 4:
            return False
        if any(self.is_typed(at, (DATE,)) for at in range(min(self.width, 30))):
            return True
        for at in (0, 1):
            ids = self.column(at)
            distinct = len(set(ids))
            if not 1 < distinct < len(ids) or not all(re.search(r"\d", cell) for cell in ids):
                continue
            beside_words = self.is_typed(at) and not self.is_typed(1 - at) and self.is_apart(at)
            in_runs = distinct >= 4 and sum(1 for _ in groupby(ids)) == distinct
            in_runs &= len(ids) - distinct >= 3 or not self._are_alike(0, 1) or self._counts_up(0)  # else it is chance
            if (beside_words and self.width <= 4) or (in_runs and at == 0):
                return True
        return False

    def _are_alike(self, one: int, other: int) -> bool:
        """Their values are written in the same way: as words, or as numbers after the same letters."""
        forms = [
            {found[1] if (found := NUMBERED.fullmatch(cell)) else None for cell in self.column(at)}
            for at in (one, other)
        ]
        return not forms[0].isdisjoint(forms[1])

    def _counts_up(self, at: int) -> bool:
        numbers = [int(found[2]) for cell in self.column(at) if (found := NUMBERED.fullmatch(cell))]
        return len(numbers) == len(self.rows) and all(b - a in (0, 1) for a, b in pairwise(numbers))

    def is_rows_of_a_table(self) -> bool:
        """For arrays, which are baskets unless they plainly are not."""
        return self.is_bare_matrix() or (self.is_long_table() and self.is_apart(0))

    def is_in_runs(self, at: int) -> bool:
        """As the ids of a long table are: many short runs, and no value in two of them."""
        cells = self.column(at)
        distinct = len(set(cells))
        return max(4, len(cells) / 60) <= distinct < len(cells) and sum(1 for _ in groupby(cells)) == distinct

    def may_be_ids(self, at: int) -> bool:
        """Many values, which come back."""
        cells = [cell for cell in self.column(at) if cell]
        return len(set(cells)) < len(cells) and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells)

    def rows_with_repeats(self) -> float:
        """The share that hold one value twice, as a basket seldom does."""
        return sum(len(set(row) - {""}) < filled(row) for row in self.rows) / max(1, len(self.rows))

    def is_one_pool(self, columns: Sequence[int], with_repeats: bool = False) -> bool:
        """Values move between the columns, and seldom come twice in a row: as items do."""
        cells = Body([list(row) for row in zip(*map(self.column, columns), strict=True)])
        homes = Counter(value for at in range(len(columns)) for value in set(cells.column(at)) if value)
        moving = sum(cells.values[value] for value, many in homes.items() if many > 1)
        return (with_repeats or cells.rows_with_repeats() < 0.25) and moving * 3 > cells.values.total()

    def has_own_columns(self) -> bool:
        """Under a header such as `V1,V2,V3`: whether a value means something else in each column."""
        if len(self.rows) < 5 or self.width < 2:
            return False
        gaps = sum(filled(row) < extent(row) for row in self.rows) * 10 > len(self.rows)
        few = len(self.values) * 2 <= self.values.total()
        is_apart = few and all(map(self.is_apart, range(self.width)))
        return self.repeats_codes() or (is_apart and (self.is_rectangular or gaps)) or self._has_unlike_columns()

    def is_table(self, fimi: bool = False) -> bool:
        """With no header: any sign that the columns mean different things. `fimi`: the name says it is FIMI text."""
        if fimi and self._ascends() and not self._has_stamps() and (self.width > 2 or not self._has_keyed_rows()):
            return False
        in_one_pool = fimi and self.width > 2 and self.is_one_pool(range(self.width)) and not self.is_apart(0)
        return (
            (self.is_long_table() and not in_one_pool)
            or self.repeats_codes()
            or self._has_unlike_columns()
            or self._has_keyed_rows()
        )

    def _ascends(self) -> bool:
        rows = [[int(cell) if cell.isdecimal() and len(cell) < 30 else -1 for cell in row if cell] for row in self.rows]
        return all(0 <= a < b for row in rows for a, b in pairwise(row))

    def repeats_codes(self) -> bool:
        """Few values in each column, and the same one often twice in a row."""
        if len(self.rows) < 5 or not self.is_rectangular or self.rows_with_repeats() < 0.25:
            return False
        orders = (sorted, partial(sorted, key=lambda cell: (len(cell), cell)))
        if self.width > 2 and any(
            all(order(row[: self.width]) == row[: self.width] for row in self.rows) for order in orders
        ):
            return False  # items in order
        few = sum(len(set(self.column(at))) <= min(30, len(self.rows) * 2 // 3) for at in range(self.width))
        return few * 2 >= self.width

    def _has_stamps(self) -> bool:
        """A column of Unix times or of decimals, beside one of something else."""
        columns = range(min(self.width, 30))
        short = any(len(cell) < 9 for at in columns for cell in self.column(at)[:1])
        kinds = [
            [self.is_typed(at, (each,)) and self.is_apart(at) for at in columns] for each in (_DECIMAL, _UNIX_TIME)
        ]
        return any(any(kind) and not all(kind) for kind in kinds[: 1 + short])

    def _has_unlike_columns(self) -> bool:
        if len(self.rows) < 4 or not self.is_rectangular:
            return False
        if self._has_stamps() or self._has_kinds_beside_numbers():
            return True
        if self.width > 12 or self._ascends():
            return False
        distinct = [len(set(self.column(at))) for at in range(self.width)]
        numeric = [self.is_typed(at) for at in range(self.width)]
        # Stars or quantities beside ids.
        return any(numeric[at] and 1 < many <= 11 and max(distinct) > 4 * many for at, many in enumerate(distinct))

    def _has_kinds_beside_numbers(self) -> bool:
        """A column with a few words, such as the kind of each record, and one with a great many numbers."""
        distinct = [set(self.column(at)) for at in range(min(self.width, 30))]
        return any(len(own) <= 5 and all(map(str.isalpha, own)) for own in distinct) and any(
            len(own) > 30 and self.is_typed(at) for at, own in enumerate(distinct)
        )

    def _has_keyed_rows(self) -> bool:
        """Users and items: the first two columns draw on different values, which recur, while their pairs do not."""
        if not self.is_rectangular or self.width > 5 or len(self.rows) < 8:
            return False
        first, second = self.column(0), self.column(1)
        if len(set(zip(first, second, strict=True))) < 0.8 * len(first) or not 4 <= len(set(first)) < len(first):
            return False
        if set(first).isdisjoint(second) and len(set(second)) < 0.8 * len(second):
            # Were they of one pool, each repeat would be as likely to fall into the other column.
            repeats = 2 * len(first) - len({*first, *second})
            is_shown = repeats >= 8 or self.is_in_runs(0) or not self._are_alike(0, 1)
            return is_shown and (self.is_typed(0) or self.is_apart(0))
        if len(first) < 50 or self._ascends() or not all(map(str.isdecimal, first + second)):
            return False
        middles = [sorted(map(int, cells))[len(cells) // 2] for cells in (first, second)]
        above = [
            sum(int(cell) > middle for cell in cells) / len(cells)
            for cells, middle in zip((second, first), middles, strict=True)
        ]
        return max(abs(share - 0.5) for share in above) > 0.35

    def is_bare_matrix(self) -> bool:
        """Mostly 0 and 1 below the first row: read as baskets, its items would be the flags."""
        below = Body(self.rows[1:] or self.rows)
        flags = sum(map(below.holds_flags, range(below.width)))
        is_flags = flags >= 3 and flags * 3 >= below.width * 2 and not below.has_letters_for_items()
        return below.is_rectangular and is_flags

    def has_letters_for_items(self) -> bool:
        """N, T and X can be flags; but those come twice in a row, and in few spellings."""
        letters = {value.lower() for value in self.values if len(value) == 1 and value.isalpha()}
        return not any(letters <= each for each in _LETTERS) and not self.rows_with_repeats()
