"""How a sample's columns depend on each other.

A *grouping* numbers the rows: equal numbers for rows that belong together, and -1 for a row in no group.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count, repeat

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.hashing import mixed
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.kinds import IDS, MISSING, TIMES, Kind, kind_of
from tfi_spark.reading.meaning.roles.stamps import DAY, days
from tfi_spark.reading.meaning.sampled_rows import Body

MOST_COLUMNS = 60  # that are looked at
_STRAYS = 0.03  # of the disagreements that chance would bring, so many are typing errors


@dataclass(frozen=True)
class Grip:
    """How firmly a grouping fixes a column, from pairs of rows that share a group."""

    pairs: int
    differing: int
    by_chance: float  # as many would differ if the column's cells were shuffled

    @property
    def holds(self) -> bool:
        """Nothing speaks against it, which may be for lack of evidence."""
        return self.differing <= _STRAYS * self.by_chance

    @property
    def is_shown(self) -> bool:
        return self.holds and self.by_chance >= 3

    @property
    def strength(self) -> float:
        """1 where it is fixed, and about 0 where the grouping says nothing of it."""
        return 1 - self.differing / self.by_chance if self.by_chance >= 3 else 0


@dataclass(frozen=True)
class Column:
    codes: Ints  # its grouping
    values: list[str]  # by code
    kind: Kind

    @property
    def ticks(self) -> int:
        """In a day, where it is a Unix time."""
        return DAY * 1000 ** max(0, (len(self.values[0]) - 9) // 3) if self.kind == Kind.UNIX_TIME else 0

    @cached_property
    def coarse(self) -> Ints:
        """Its grouping; for a time, by the day."""
        if self.kind not in TIMES:
            return self.codes
        return self._by_code(days(pa.array(self.values), self.ticks).dictionary_encode().indices.fill_null(-1).tolist())

    @cached_property
    def numbers(self) -> Ints:
        """The number that each cell ends in, or -1."""
        found = (re.search(r"(\d{1,15})(\.0)?$", value[-17:]) for value in self.values)
        return self._by_code([int(each[1]) if each else -1 for each in found])

    @cached_property
    def is_a_count(self) -> bool:
        """Whole numbers among which 0 or 1 is by far the commonest, as quantities are."""
        if self.kind != Kind.NUMBER:
            return False
        known, copies = np.unique(self.numbers[self.codes >= 0], return_counts=True)
        return bool(known[copies.argmax()] <= 1 and copies.max() >= max(0.3 * copies.sum(), 1.5 * np.median(copies)))

    def _by_code(self, each: list[int]) -> Ints:
        return np.asarray(np.array([*each, -1], np.int64)[self.codes])


@dataclass(frozen=True)
class Dependence:
    body: Body
    names: Sequence[str]
    columns: Sequence[int]  # those of plain values
    complete: bool  # the sample is all there is
    _known: dict[int, Column] = field(default_factory=dict)

    def __getitem__(self, at: int) -> Column:
        if at not in self._known:
            cells = self.body.column(at)
            values = [value for value in dict.fromkeys(cells) if value.lower() not in MISSING]
            numbers = dict(zip(values, count()))
            codes = np.fromiter(map(numbers.get, cells, repeat(-1)), np.int64, len(cells))
            self._known[at] = Column(codes, values, kind_of(self.name(at), values))
        return self._known[at]

    def name(self, at: int) -> str:
        return self.names[at] if 0 <= at < len(self.names) else ""

    @cached_property
    def rows(self) -> int:
        return len(self.body.rows)

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at in self.columns if self[at].kind in kinds]

    def is_time(self, at: int) -> bool:
        return at >= 0 and (self[at].kind in TIMES or (self[at].kind in IDS and column_names.is_day(self.name(at))))

    def are_twins(self, one: int, other: int) -> bool:
        """Each fixes the other."""
        return self.grip(self[one].codes, other).holds and self.grip(self[other].codes, one).holds

    def grouped(self, *positions: int) -> Ints:
        """Partition folders, which have no sample, are passed over."""
        return together(np.zeros(self.rows, np.int64), *(self[at].codes for at in positions if at >= 0))

    def grip(self, groups: Ints, at: int) -> Grip:
        return grip(groups, self[at].codes)


def together(first: Ints, *others: Ints) -> Ints:
    """Groups whose rows agree in every one of these groupings."""
    for other in others:
        known = (first >= 0) & (other >= 0)
        numbers = np.unique(first * (other.max(initial=0) + 1) + other, return_inverse=True)[1]
        first = np.where(known, numbers, -1)
    return first


def how_many(groups: Ints) -> int:
    return int(np.count_nonzero(np.bincount(groups[groups >= 0])))


def filled(groups: Ints) -> int:
    return int(np.count_nonzero(groups >= 0))


def runs(groups: Ints) -> Ints:
    """Each group cut wherever a row of another comes between two of its own."""
    numbers, known = np.full(len(groups), -1), groups >= 0
    numbers[known] = np.cumsum(np.diff(groups[known], prepend=-1) != 0)
    return numbers


def is_in_runs(groups: Ints) -> bool:
    """Rows of a group follow one another."""
    return how_many(runs(groups)) - how_many(groups) <= _STRAYS * how_many(groups) < filled(groups) - how_many(groups)


def neighbours(groups: Ints, usable: Mask) -> tuple[Ints, Ints]:
    """Each row that has an earlier one in its group, and the last such."""
    rows = np.flatnonzero(usable & (groups >= 0))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    same = groups[rows[1:]] == groups[rows[:-1]]
    return rows[1:][same], rows[:-1][same]


@lru_cache(4)
def _shuffle(rows: int) -> Ints:
    return np.argsort(mixed(np.arange(rows, dtype=np.uint64)))


def grip(groups: Ints, codes: Ints, in_order: bool = False) -> Grip:
    """Rows are paired at random, as neighbours in a sorted table agree in much that their group does not fix."""
    if not in_order:
        groups, codes = groups[_shuffle(len(codes))], codes[_shuffle(len(codes))]
    later, earlier = neighbours(groups, codes >= 0)
    known = codes[codes >= 0]
    chance = 1 - float(np.square(np.bincount(known) / max(1, len(known))).sum())
    return Grip(len(later), int(np.count_nonzero(codes[later] != codes[earlier])), chance * len(later))
