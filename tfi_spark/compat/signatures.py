"""Earlier releases took a Spark session or DataFrame where today's layers take an engine or its rows."""

import os
from contextlib import AbstractContextManager
from dataclasses import fields
from typing import Any

from tfi_spark.compat.finder import homes
from tfi_spark.compat.paths import PATHS
from tfi_spark.core.arrays import Ints
from tfi_spark.core.columns import ITEMS
from tfi_spark.core.options import ColumnOptions, ReadOptions
from tfi_spark.core.storage.base import Storage
from tfi_spark.counting import reduction, snapshot
from tfi_spark.engines.choice import engine_of, rows_of
from tfi_spark.output import coded_tables, csv_files, replacing
from tfi_spark.reading import opening
from tfi_spark.reading.formats import typed_tables
from tfi_spark.reading.meaning import source
from tfi_spark.workflows import sources
from tfi_spark.workflows.result import table_of_frame

MODULES = {old: main.partition(".")[2] for old in PATHS if (main := homes(old)[0])}
NAMES = {old: {name: home.partition(".")[2] for name, (home, _) in homes(old)[1].items()} for old in PATHS}


class Source(source.Source):
    def __init__(self, data: Any = None, *args: Any, **named: Any) -> None:
        given = (named.pop(name) for name in ("rows", "frame") if name in named)
        super().__init__(rows_of(next(given, None) if data is None else data), *args, **named)

    @property
    def data(self) -> Any:
        return self.rows

    @property
    def frame(self) -> Any:
        return self.rows.as_frame()

    @property
    def item_type(self) -> Any:
        """In the engine's own terms."""
        if self.engine.name == "spark":
            return self.frame.schema[ITEMS].dataType.elementType
        return self.rows.schema.field(ITEMS).type.value_type


def released(found: source.Source) -> Source:
    return Source(**{each.name: getattr(found, each.name) for each in fields(found)})


def open_source(spark: Any, path: str | os.PathLike[str], options: ReadOptions) -> Source:
    return released(opening.open_source(engine_of(spark), path, options))


def source_of(*args: Any, **named: Any) -> Source:
    return released(sources.source_of(*args, **named))


def from_table(table: Any, options: ColumnOptions, name: str, shape: str = "auto") -> Source:
    if not isinstance(table, typed_tables.Table):
        table = engine_of(table.sparkSession).table_of(table)
    return released(typed_tables.from_table(table, options, name, shape))


def take_snapshot(
    transactions: Any, item_type: Any = None, exclude: tuple[str, ...] = ()
) -> AbstractContextManager[snapshot.Snapshot]:
    return snapshot.take_snapshot(rows_of(transactions), exclude)


def cells_reaching_floor(blocks: Any, *args: Any, **named: Any) -> tuple[Ints, Ints, int]:
    return reduction.cells_reaching_floor(rows_of(blocks), *args, **named)


class OutputFolder(replacing.OutputFolder):
    def __init__(self, spark: Any, path: str, manifest: str = replacing.REPORT) -> None:
        super().__init__(engine_of(spark), path, manifest)


def locate(engine_or_session: Any, path: str) -> tuple[Storage, str]:
    return engine_of(engine_or_session).locate(path)


class CodedTable(coded_tables.CodedTable):
    of = staticmethod(table_of_frame)


def to_csv(frame: Any) -> bytes:
    return csv_files.to_csv(table_of_frame(frame))
