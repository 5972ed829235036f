"""Which columns say what basket a row is in. A key fixes its basket's day, shop and customer; else it is too short."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from tfi_spark.core.arrays import Ints
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.dependence import Dependence, filled, grip, how_many, is_in_runs, runs, together
from tfi_spark.reading.meaning.roles.kinds import IDS, TIMES, Kind

_MOST_TRIED = 6  # columns as a key, and columns to widen one
_SHOWN, _LIKELY = 0.97, 0.5  # a grip's strength
_LARGE = 60  # rows in the average basket


@dataclass(frozen=True)
class Key:
    sample: Dependence
    columns: tuple[int, ...]
    item: int | None = None  # where it is known

    @cached_property
    def groups(self) -> Ints:
        return self.sample.grouped(*self.columns)

    @cached_property
    def baskets(self) -> int:
        return how_many(self.groups)

    @property
    def is_named(self) -> bool:
        return any(column_names.is_basket_id(self.sample.name(at)) for at in self.columns)

    @property
    def is_a_customer(self) -> bool:
        return not self.is_named and any(column_names.is_customer(self.sample.name(at)) for at in self.columns)

    @cached_property
    def free(self) -> list[int]:
        return [at for at in self.sample.columns if at not in (*self.columns, self.item)]

    def fixes(self, at: int, within_runs: bool = False) -> bool:
        return grip(runs(self.groups) if within_runs else self.groups, self.sample[at].coarse).holds

    @cached_property
    def fixed_times(self) -> list[int]:
        return [at for at in self.free if self.sample.is_time(at) and self._is_shown(at)]

    def _is_shown(self, at: int) -> bool:
        return self.sample.grip(self.groups, at).is_shown or grip(self.groups, self.sample[at].coarse).is_shown

    @cached_property
    def is_vouched_for(self) -> bool:
        """It fixes something that few baskets share, such as a time of day: so whatever else varies is a line's own."""

        def vouches(at: int) -> bool:
            many, is_time = len(self.sample[at].values), self.sample[at].kind in (*TIMES, Kind.CLOCK)
            is_no_copy = is_time or many < self.baskets or column_names.is_customer(self.sample.name(at))
            return many * 3 >= self.baskets >= 10 and is_no_copy and self.sample.grip(self.groups, at).is_shown

        return any(map(vouches, self.free))

    @cached_property
    def scopes(self) -> list[int]:
        """The columns that it should fix: times, shops, customers, and any that change only as an id comes back."""
        sample, name = self.sample, self.sample.name
        times = [at for at in self.free if sample.is_time(at) and not column_names.is_of_a_line(name(at))]
        if self.fixed_times or any(map(sample.is_time, self.columns)):
            times = [at for at in times if self.fixes(at)]
        found = times + [at for at in self.free if column_names.is_shop(name(at)) and at not in times]
        found += [at for at in self.free if column_names.is_customer(name(at))]
        comes_back = how_many(runs(self.groups)) > self.baskets
        if comes_back or len(self.columns) > 1:  # in which case its first column is known to start anew
            least = _SHOWN if len(self.columns) == 1 else _LIKELY
            found += [at for at in self._steady(least) if at not in found and not sample.is_time(at)]
        of_items = [at for at in found if self.item is not None and sample.grip(sample[self.item].codes, at).is_shown]
        return [at for at in found if self.fixes(at) or not (at in of_items or self.is_vouched_for)]

    def _steady(self, least: float) -> list[int]:
        """Columns that it does not fix, though they seldom change from one of a basket's rows to the next."""
        sample, stretches = self.sample, runs(self.groups)
        others = [at for at in self.free if not column_names.is_item(sample.name(at)) and not self.fixes(at)]
        return [at for at in others if grip(stretches, sample[at].codes, in_order=True).strength >= least]

    @cached_property
    def conflicts(self) -> list[int]:
        return [at for at in self.scopes if not self.fixes(at)]

    @property
    def blocks(self) -> list[int]:
        """Columns that the table may be sorted by: they hardly change in the sample, and may yet be its shops."""

        def is_block(at: int) -> bool:
            column = self.sample[at]
            is_known = column_names.is_familiar(self.sample.name(at))
            return column.kind in IDS and not is_known and how_many(runs(column.codes)) == len(column.values) <= 5

        return [at for at in self.free if is_block(at) and self.fixes(at)] if is_in_runs(self.groups) else []

    def may_widen(self, at: int) -> bool:
        """With no blanks, which would lose their rows; and no seconds that tick within a basket."""
        codes, coarse = self.sample[at].codes, self.sample[at].coarse
        ticks = self.sample.is_time(at) and not self.sample.grip(runs(together(self.groups, coarse)), at).holds
        return not ticks and not ((codes < 0) & (self.groups >= 0)).any()

    @cached_property
    def widened(self) -> "Key":
        """With the fewest columns that mend it. Ids that start anew may do so in shops and on days not yet seen."""
        if not self.conflicts:
            return self
        sample = self.sample
        usable = [at for at in dict.fromkeys([*self.scopes, *self._steady(_LIKELY)]) if self.may_widen(at)]
        shops = [at for at in usable if column_names.is_shop(sample.name(at))][:1]
        dates = [at for at in usable if sample.is_time(at) and len(sample[at].values) == how_many(sample[at].coarse)]
        sure = [*sorted(dates, key=lambda at: len(sample[at].values))[:1], *shops]
        others = sorted(set(usable) - set(sure), key=lambda at: (not sample.is_time(at), len(sample[at].values), at))
        ways = (more for size in range(3) for more in combinations(others[:_MOST_TRIED], size))
        keys = [Key(sample, (*self.columns, *sure, *more), self.item) for more in ways if sure or more]
        sound = [key for key in keys if all(map(key.fixes, self.conflicts)) and not key.conflicts]
        # A time to the minute may leave two shops' baskets together; what tells the most apart has left none.
        return max(sound, key=lambda key: (key.starts_anew, key.baskets), default=self)

    @cached_property
    def starts_anew(self) -> bool:
        """Beside each value of its other columns, the first one counts up from the same number, a basket at a time."""
        numbers, scope = self.sample[self.columns[0]].numbers, self.sample.grouped(*self.columns[1:])
        pairs = np.unique(np.column_stack([scope, numbers])[self.groups >= 0], axis=0)
        is_first = np.diff(pairs[:, 0], prepend=-1) > 0
        steps, firsts = np.diff(pairs[:, 1])[~is_first[1:]], pairs[is_first, 1]
        is_dense = len(steps) >= 4 and np.mean(steps == 1) >= 0.8
        return bool(is_dense and len(firsts) > 1 and np.mean(firsts == firsts.min()) >= 0.8 and is_in_runs(self.groups))

    @property
    def has_short_runs(self) -> bool:
        """As the ids of a long table have, whether or not they start anew."""
        return self.baskets >= 10 and 1.5 <= filled(self.groups) / how_many(runs(self.groups)) <= _LARGE / 2

    @cached_property
    def counts_up(self) -> bool:
        """Or down, as ids do that are handed out in turn."""
        steps = np.diff(self.sample[self.columns[0]].numbers[self.groups >= 0])
        rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(max(rising, falling) >= max(4, 0.95 * (rising + falling)))

    @cached_property
    def likelihood(self) -> float:
        """For ranking only."""
        sample, first = self.sample, self.columns[0]
        name, is_large = sample.name(first), self.baskets < max(4, filled(self.groups) / _LARGE)
        return (
            4 * (self.is_named and name.lower() != "id")
            + 2 * (bool(self.fixed_times) or any(map(sample.is_time, self.columns)))
            + 2 * (is_in_runs(self.groups) or self.has_short_runs)
            + (self.counts_up or self.starts_anew)
            + self.is_a_customer
            - (sample[first].kind == Kind.WORDS)
            - 3 * (is_large or self.baskets * 1.1 > filled(self.groups) or sample[first].is_a_count)
            - 4 * (column_names.is_item(name) or (column_names.is_no_person(name) and not self.is_named))
            - 3 * bool(self.conflicts and not self.is_a_customer)
        )


def likely_keys(sample: Dependence) -> list[Key]:
    """Likeliest first. A key that is too short comes with its wider form; a customer, with the day."""
    recurring = [at for at in sample.of_kind(*IDS) if 1 < len(sample[at].values) < filled(sample[at].codes)]
    named = [at for at in sample.columns if column_names.is_basket_id(sample.name(at))]
    columns = dict.fromkeys([*recurring, *(at for at in named if sample.name(at).lower() != "id")])
    singles = sorted((Key(sample, (at,)) for at in columns), key=lambda key: -key.likelihood - 3 * bool(key.conflicts))
    found: dict[tuple[int, ...], Key] = {}
    for key in singles[:_MOST_TRIED]:
        day = [at for at in key.conflicts if sample.is_time(at) and key.may_widen(at)][:1]
        wider = Key(sample, (*key.columns, *day)) if key.is_a_customer else key.widened
        found |= {each.columns: each for each in (wider, key)}
    return sorted(found.values(), key=lambda key: -key.likelihood)


def plain_key(sample: Dependence) -> Key | None:
    """Where names do not settle it: the one that is called so, or the finest that plainly fixes a time."""
    named = [at for at in sample.columns if column_names.is_basket_id(sample.name(at))]
    named = [at for at in named if sample.name(at).lower() != "id" and len(sample[at].values) < sample.rows]
    if named:
        is_one = all(sample.are_twins(named[0], at) for at in named[1:])
        return Key(sample, (named[0],)) if is_one else None
    if not any(map(sample.is_time, sample.columns)):
        return None
    sound = [key for key in likely_keys(sample) if not key.conflicts]
    found = sorted(filter(_is_plain, sound), key=lambda key: (-key.baskets, not (key.counts_up or key.starts_anew)))
    is_finest = found and not any(key.baskets > found[0].baskets and is_in_runs(key.groups) for key in sound)
    return Key(sample, found[0].columns[:1]) if is_finest else None


def _is_plain(key: Key) -> bool:
    sample, name = key.sample, key.sample.name(key.columns[0])
    if key.is_a_customer or column_names.is_item(name) or column_names.is_no_person(name):
        return False
    if sample[key.columns[0]].kind == Kind.WORDS or not 1.2 * key.baskets <= filled(key.groups) <= 30 * key.baskets:
        return False
    if len(key.columns) > 1:
        return key.starts_anew and any(map(sample.is_time, key.columns))
    for at in key.fixed_times:
        days = sample[at].coarse
        to_the_minute = len(sample[at].values) > 2 * how_many(days) and not sample.grip(key.groups, at).differing
        if key.baskets >= 2 * how_many(days) and not grip(key.groups, days).differing:
            return to_the_minute or (key.counts_up and is_in_runs(key.groups))
    return False
