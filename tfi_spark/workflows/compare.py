"""Which itemsets certainly rose or fell between two results, from what they store alone."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Floats, Mask, as_mask, row_sums, whole
from tfi_spark.core.arrow_types import common_type, with_items
from tfi_spark.core.engine import Engine
from tfi_spark.core.errors import InputError
from tfi_spark.core.naming import as_text, matching
from tfi_spark.engines.choice import engine_of
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.blocks import Block
from tfi_spark.maths.guarantees import Guarantees
from tfi_spark.output.coded_tables import CodedTable, plain_rows, write_table
from tfi_spark.output.labels import labels_table, names_in, with_names
from tfi_spark.output.page import PAGE_ROWS, render
from tfi_spark.output.replacing import OutputFolder
from tfi_spark.output.report import FORMAT_VERSION, GENERATOR, Report
from tfi_spark.output.wording import count, percent, printable
from tfi_spark.workflows.result import Frames, Result, RulesResult

MANIFEST = "comparison.json"


@dataclass(frozen=True, kw_only=True)
class ComparisonReport:
    format_version: int = FORMAT_VERSION
    generator: str = GENERATOR
    old: str
    new: str
    rose: int
    fell: int
    no_verdict: int  # their limits overlap
    not_comparable: int
    probability: float  # that all verdicts hold together, at least
    warnings: list[str]

    def sentences(self) -> list[str]:
        sure = f"with probability at least {percent(self.probability)}, all these verdicts hold together."
        lines = [
            f"{count(self.rose, 'itemset')} rose and {self.fell:,} fell: {sure}"
            if self.rose or self.fell
            else "No itemset can be certified to have risen or fallen.",
            printable(f"Old: {self.old}. New: {self.new}."),
            (
                f"No verdict: {count(self.no_verdict, 'itemset')}, whose limits overlap. "
                "They may still have changed a little."
            ),
        ]
        hidden = (
            f"Not comparable: {count(self.not_comparable, 'itemset')} that only one side lists. "
            "The other gives no upper "
            "limit for them, because of --keep, --exclude, --min-size, --max-size, --customer-col or method witness."
        )
        return [*lines, *([hidden] if self.not_comparable else []), *map(printable, self.warnings)]


@dataclass(frozen=True, repr=False)
class Comparison:
    report: ComparisonReport
    changes: Any  # items, change, old_low, old_high, new_low, new_high, gap; the widest gap first
    not_comparable: Any  # items, listed_in
    tables: dict[str, CodedTable] = field(compare=False)
    engine: Engine = field(compare=False)
    input_paths: Sequence[str] = ()

    def rows(self, change: str, most: int) -> list[dict[str, Any]]:
        table = self.tables["changes"]
        return plain_rows(CodedTable(table.table.filter(pc.equal(table.table["change"], change))[:most], table.names))

    def shown(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """With the items' names."""
        return with_names(rows, names_in(self.tables.get("labels"), rows))

    def write(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        folder, others = OutputFolder(self.engine, os.fspath(path), MANIFEST), self.tables["not_comparable"]
        rows = {change: self.rows(change, PAGE_ROWS) for change in ("rose", "fell")}
        top = max((max(row["old_high"], row["new_high"]) for each in rows.values() for row in each), default=1)
        rows["not_comparable"] = plain_rows(CodedTable(others.table[:PAGE_ROWS], others.names))
        rows = {name: self.shown(some) for name, some in rows.items()}
        page = render("changes.html", report=self.report, lines=self.report.sentences(), rows=rows, top=top)
        with folder.replacing(overwrite, self.input_paths) as staged:
            for name, table in self.tables.items():
                write_table(folder.storage, table, f"{staged}/{name}")
            folder.storage.write(f"{staged}/report.html", page.encode(errors="replace"))
            manifest = asdict(self.report) | {"files": folder.entries(staged)}
            folder.storage.write(f"{staged}/{MANIFEST}", json.dumps(manifest, indent=2).encode())

    def __repr__(self) -> str:
        return f"<tfi_spark.Comparison: {self.report.sentences()[0]}>"


def compare_results(
    old: Result, new: Result, labels: tuple[str, str], frames: Frames, paths: Sequence[str] = ()
) -> Comparison:
    for result, label in zip((old, new), labels, strict=True):
        if isinstance(result, RulesResult):
            raise InputError(f"{label} holds findings, and only itemsets can be compared. Compare results of tfi mine.")
    _require_comparable(old.report, new.report, labels)
    tables = [each.table("itemsets").whole() for each in (old, new)]
    block = Block.of(_together([whole(each[C.ITEMS]) for each in tables]))
    group = pc.dictionary_encode(block.baskets.as_bytes()).indices.to_numpy()
    itemsets = block.baskets.take(np.unique(group, return_index=True)[1])
    (old_low, old_high, in_old), (new_low, new_high, _) = (
        _limits(result.report, table, places, itemsets, block.names)
        for result, table, places in zip((old, new), tables, np.split(group, [len(tables[0])]), strict=True)
    )
    gap, unknown = np.maximum(new_low - old_high, old_low - new_high), np.isnan(old_high + new_high)
    changed = np.flatnonzero(gap > 0)
    changed, codes = (
        changed[np.argsort(-gap[changed], kind="stable")],
        pa.array(np.arange(len(block.names), dtype=np.int32)),
    )
    rose = new_low[changed] > old_high[changed]
    limits = {"old_low": old_low, "old_high": old_high, "new_low": new_low, "new_high": new_high, "gap": gap}
    changes = {
        C.ITEMS: itemsets.take(changed).lists(codes),
        "change": pa.array(np.where(rose, "rose", "fell"), pa.string()),
    }
    others = {
        C.ITEMS: itemsets.take(np.flatnonzero(unknown)).lists(codes),
        "listed_in": pa.array(np.where(in_old[unknown], "old", "new"), pa.string()),
    }
    found = {
        "changes": CodedTable(pa.table(changes | {name: each[changed] for name, each in limits.items()}), block.names),
        "not_comparable": CodedTable(pa.table(others), block.names),
    }
    if (named := _labels([new, old], block.names)) is not None:
        found["labels"] = labels_table(block.names, named, [each.table for each in found.values()])
    report = ComparisonReport(
        old=labels[0],
        new=labels[1],
        rose=int(rose.sum()),
        fell=int((~rose).sum()),
        no_verdict=len(itemsets) - len(changed) - int(unknown.sum()),
        not_comparable=int(unknown.sum()),
        probability=max(0.0, round(1 - old.report.risk_of_limits - new.report.risk_of_limits, 15)),
        warnings=[
            f"{label}: {each}"
            for label, result in zip(("Old", "New"), (old, new), strict=True)
            for each in result.report.warnings
        ],
    )
    engine = new.engine or old.engine or engine_of(None)
    return Comparison(report, frames(found["changes"]), frames(found["not_comparable"]), found, engine, paths)


def _require_comparable(old: Report, new: Report, labels: tuple[str, str]) -> None:
    if (old.customers is None) != (new.customers is None):
        by_customer, by_basket = labels if new.customers is None else labels[::-1]
        raise InputError(
            f"{by_customer} has frequencies per customer and {by_basket} per basket, "
            "which do not measure the same thing. "
            "Mine both with --customer-col, or neither."
        )
    for report, label in zip((old, new), labels, strict=True):
        if not report.has_limits:
            why = "--method none gives none" if report.method == "none" else "it had too little data for them"
            raise InputError(f"{label} has no intervals to compare: {why}. Mine it with the default method.")


def _labels(results: list[Result], items: pa.Array) -> pa.Array | None:
    """The first result that names an item decides."""
    tables = [each.table("labels").whole() for each in results if each.labels is not None]
    if not tables:
        return None
    known = pa.concat_arrays([as_text(whole(each[C.ITEM])) for each in tables])
    return pa.concat_arrays([whole(each[C.LABEL]) for each in tables]).take(pc.index_in(as_text(items), known))


def _together(lists: list[pa.Array]) -> pa.Array:
    """Where one day came from text and the other from Parquet, items are compared as text."""
    types = [each.type.value_type for each in lists]
    common = common_type(*types)
    items = [as_text(each.flatten()) if common is None else each.flatten().cast(common) for each in lists]
    return pa.concat_arrays(list(map(with_items, lists, items)))


def _limits(
    report: Report, table: pa.Table, places: Any, itemsets: Baskets, names: pa.Array
) -> tuple[Floats, Floats, Mask]:
    """For every itemset of either side: this side's limits (NaN where it has none), and whether it lists it."""
    low, high, listed = np.zeros(len(itemsets)), np.full(len(itemsets), np.nan), np.zeros(len(itemsets), bool)
    if report.keep == "all" and report.min_count is not None:
        # An itemset that is not listed is either no TFI, or a TFI whose interval holds and whose count is too low.
        theta = report.theta_in_force or report.theta
        guarantees = Guarantees(report.transactions, Fraction(theta), report.delta, report.tfi_bound or 0)
        ceiling = guarantees.intervals(np.array([min(report.min_count - 1, report.transactions)]))[1][0]
        excluded = as_mask(matching(names, report.exclude).is_valid())[itemsets.codes]
        searched = (itemsets.lengths >= report.min_size) & (itemsets.lengths <= (report.max_size or np.inf))
        high[searched & (row_sums(excluded, itemsets.offsets) == 0)] = max(theta, ceiling)
    low[places], high[places], listed[places] = table[C.SUPPORT_LOW].to_numpy(), table[C.SUPPORT_HIGH].to_numpy(), True
    return low, high, listed
