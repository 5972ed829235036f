"""What to offer with a basket, from a result's certified rules alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Ints, as_mask, whole
from tfi_spark.core.arrow_types import as_cells
from tfi_spark.core.errors import InputError, OptionError
from tfi_spark.core.naming import respelled
from tfi_spark.core.options import RecommendOptions
from tfi_spark.engines.backend import is_spark
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.offers import best_rules
from tfi_spark.reading.meaning.column_names import listed, position
from tfi_spark.workflows.result import Result

BASKET = "basket"


@dataclass(frozen=True)
class Asked:
    """Baskets, as a row for each item."""

    owner: Ints
    items: pa.Array  # as text
    baskets: int
    ids: pa.Array | None = None  # None for a single basket
    segments: pa.Array | None = None  # as text, with "" for a blank

    @classmethod
    def of(cls, given: Any, options: RecommendOptions, by: str | None) -> "Asked":
        if is_spark(given):
            raise OptionError("recommend runs without Spark. Pass the baskets as pandas, polars or Arrow: toPandas().")
        if hasattr(given, "columns"):
            return cls._of_frame(given, options, by)
        rows = list(given) if _is_basket(given) else [given]
        if not any(map(_is_basket, rows)):
            return cls(np.zeros(len(rows), np.int64), _text(rows), 1)
        return cls._of_lists(rows, pa.array(np.arange(len(rows))))

    @classmethod
    def _of_lists(cls, rows: Sequence[Any], ids: pa.Array, segments: pa.Array | None = None) -> "Asked":
        if odd := [row for row in rows if not _is_basket(row) and row is not None and row == row]:
            raise InputError(f"Each basket must be a list of items, and {odd[0]!r} is not.")
        lists = [list(row) if _is_basket(row) else [] for row in rows]
        owner = np.repeat(np.arange(len(lists)), list(map(len, lists))).astype(np.int64)
        return cls(owner, _text([item for row in lists for item in row]), len(lists), ids, segments)

    @classmethod
    def _of_frame(cls, frame: Any, options: RecommendOptions, by: str | None) -> "Asked":
        own = list(getattr(frame, "column_names", frame.columns))
        names = list(map(str, own))

        def values(name: str) -> list[Any]:
            column = frame[own[position(name, names)]]
            return list(column.to_pylist() if hasattr(column, "to_pylist") else column.to_list())

        segments = _text(values(by)).fill_null("") if by in names and by and options.segment is None else None
        ids = pa.array(values(options.id_col), from_pandas=True) if options.id_col else None
        if options.item_col:
            if ids is None or ids.null_count:
                raise OptionError("With item_col, give id_col too: a column that says whose basket each row is in.")
            coded = pc.dictionary_encode(ids)
            owner = coded.indices.to_numpy().astype(np.int64)
            segments = segments and segments.take(np.unique(owner, return_index=True)[1])
            return cls(owner, _text(values(options.item_col)), len(coded.dictionary), coded.dictionary, segments)
        if not options.items_col and C.ITEMS not in names and len(names) > 1:
            raise OptionError(f"Give items_col, or id_col and item_col. The columns are {listed(names)}.")
        rows = values(options.items_col or (C.ITEMS if C.ITEMS in names else names[0]))
        return cls._of_lists(
            rows, pa.array(list(getattr(frame, "index", range(len(rows))))) if ids is None else ids, segments
        )


def _is_basket(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _text(values: list[Any]) -> pa.Array:
    """As items are compared: a result from a text file has "7" where the caller has 7."""
    try:
        typed = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        typed = pa.array([None if each is None else str(each) for each in values], pa.string())
    return _key(typed)


def _key(values: pa.Array) -> pa.Array:
    return respelled(as_cells(values))


@dataclass(frozen=True)
class Offers:
    table: pa.Table  # basket, item, label, confidence_low, confidence, lift_low, antecedent
    unknown: list[str]  # some of the items asked about that are in no rule
    known: list[str]  # what the items in rules are called


def offers(result: Result, asked: Asked, options: RecommendOptions) -> Offers:
    rules = _rules(result)
    left, right = whole(rules[C.ANTECEDENT]), whole(rules[C.CONSEQUENT]).flatten()
    names = pc.unique(pa.concat_arrays([left.flatten(), right]))
    labels = None
    if result.labels is not None:
        stored = result.table("labels").whole()
        labels = whole(stored[C.LABEL]).take(pc.index_in(names, whole(stored[C.ITEM])))
    words = pa.table({"word": _key(names), "code": np.arange(len(names))})
    if labels is not None:  # an item wins over a name
        called = pa.table({"word": _key(labels), "code": words["code"]}).drop_null()
        words = pa.concat_tables([words, called.filter(pc.invert(pc.is_in(called["word"], whole(words["word"]))))])
    held = pa.table({"word": asked.items, "owner": asked.owner}).join(words, "word", join_type="inner")
    owner, code = held["owner"].to_numpy(), held["code"].to_numpy()

    # An item in one segment and the same item in another are two items.
    of_rule, of_basket, items = *_segments(result, rules, asked, options), max(1, len(names))
    lengths = left.value_lengths().to_numpy()
    left_codes = np.repeat(of_rule, lengths) * items + pc.index_in(left.flatten(), names).to_numpy()
    distinct, codes = np.unique(
        np.append(left_codes, of_rule * items + pc.index_in(right, names).to_numpy()), return_inverse=True
    )
    found = pc.index_in(pa.array(of_basket[owner] * items + code), pa.array(distinct)).fill_null(-1).to_numpy()
    owner, code = np.divmod(np.unique((owner * len(distinct) + found)[found >= 0]), max(1, len(distinct)))
    baskets = Baskets.from_parts(np.bincount(owner, minlength=asked.baskets), code)
    sides = Baskets.from_parts(lengths, codes[: len(left_codes)]), codes[len(left_codes) :]
    basket, rule = best_rules(baskets, *sides, len(distinct), options.top)

    chosen, item = rules.take(rule), right.take(rule)
    columns = {} if asked.ids is None else {BASKET: asked.ids.take(basket)}
    columns |= {C.ITEM: item} | ({} if labels is None else {C.LABEL: labels.take(pc.index_in(item, names))})
    columns |= {
        name: chosen[name]
        for name in (C.CONFIDENCE_LOW, C.CONFIDENCE, C.LIFT_LOW, C.ANTECEDENT)
        if name in rules.column_names
    }
    unknown = pc.unique(asked.items.filter(pc.invert(pc.is_in(asked.items, whole(words["word"])))).drop_null())
    return Offers(pa.table(columns), unknown[:10].to_pylist(), words["word"][:20_000].to_pylist())


def _rules(result: Result) -> pa.Table:
    """By certified confidence."""
    if result.rules is None:
        raise InputError(
            "This result has no rules to recommend from. Make one with tfi rules, or add --rules to tfi mine."
        )
    rules = result.table("rules").whole()
    if rules[C.CONFIDENCE_LOW].null_count:
        raise InputError("These rules have no certified confidence: --method none gives none. Use tfi rules.")
    return rules.sort_by(
        [(name, "descending") for name in (C.CONFIDENCE_LOW, C.LIFT_LOW) if name in rules.column_names]
    )


def _segments(result: Result, rules: pa.Table, asked: Asked, options: RecommendOptions) -> tuple[Ints, Ints]:
    """A number for each rule and each basket; -1 for a basket of a segment that has no rule."""
    if C.SEGMENT not in rules.column_names:
        if options.segment is not None:
            raise OptionError("--segment needs a result that was made with --by.")
        return np.zeros(len(rules), np.int64), np.zeros(asked.baskets, np.int64)
    every = [each["value"] or "" for each in getattr(result.report, "segments", [])]
    values, wanted = _key(pa.array(every, pa.string())).fill_null(""), asked.segments
    if wanted is None:
        wanted = _text([options.segment]).fill_null("")
        if options.segment is None or not as_mask(pc.is_in(wanted, values))[0]:
            raise OptionError(f"These rules are for each segment. Give --segment, as one of {listed(every)}.")
        wanted = wanted.take(np.zeros(asked.baskets, np.int64))
    found = (pc.index_in(each, values).fill_null(-1) for each in (_key(whole(rules[C.SEGMENT])).fill_null(""), wanted))
    of_rule, of_basket = (each.to_numpy().astype(np.int64) for each in found)
    return of_rule, of_basket
