"""How a sample's columns depend on each other.

A *grouping* numbers the rows: equal numbers for rows that belong together, and -1 for a row in no group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.hashing import mixed
from tfi_spark.reading.meaning.roles.kinds import MISSING, Kind, kind_of
from tfi_spark.reading.meaning.sampled_rows import Body

MOST_COLUMNS = 60  # that are looked at
_STRAYS = 0.03  # of the disagreements that chance would bring, so many are typing errors


@dataclass(frozen=True)
class Grip:
    """How firmly a grouping fixes a column, from each row and the one before it in its group."""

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
            numbers = {value: code for code, value in enumerate(values)}
            codes = np.array([numbers.get(cell, -1) for cell in cells], np.int64)
            self._known[at] = Column(codes, values, kind_of(self.name(at), values))
        return self._known[at]

    def name(self, at: int) -> str:
        return self.names[at] if 0 <= at < len(self.names) else ""

    @cached_property
    def rows(self) -> int:
        return len(self.body.rows)

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at in self.columns if self[at].kind in kinds]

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


def grip(groups: Ints, codes: Ints, tolerance: int = 0) -> Grip:
    """Codes that are no further apart than `tolerance` agree."""
    later, earlier = neighbours(groups, codes >= 0)
    known = codes[codes >= 0]
    if tolerance:
        shuffled = known[np.argsort(mixed(np.arange(len(known), dtype=np.uint64)))]
        chance = float(np.count_nonzero(np.abs(known - shuffled) > tolerance)) / max(1, len(known))
    else:
        chance = 1 - float(np.square(np.unique(known, return_counts=True)[1] / max(1, len(known))).sum())
    differing = int(np.count_nonzero(np.abs(codes[later] - codes[earlier]) > tolerance))
    return Grip(len(later), differing, chance * len(later))
