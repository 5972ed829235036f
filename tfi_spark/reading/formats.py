"""Open whatever a path or a table name holds."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession

from tfi_spark.errors import InputError, OptionError, TfiError
from tfi_spark.options import ReadOptions
from tfi_spark.reading.files import InputFiles
from tfi_spark.reading.json_files import looks_like_json, read_json
from tfi_spark.reading.source import Source
from tfi_spark.reading.tables import from_table
from tfi_spark.reading.text import read_text, sample_of
from tfi_spark.stages.workers import relayed_errors
from tfi_spark.storage.base import shown
from tfi_spark.storage.sessions import locate

_TABLE_NAME = re.compile(r"\w+(\.\w+){0,2}")
_READ_FAILURE = re.compile(
    r"(FAILED_READ_FILE|CANNOT_READ_FILE_FOOTER|MALFORMED_RECORD|UNABLE_TO_INFER_SCHEMA|PATH_NOT_FOUND"
    r"|TABLE_OR_VIEW_NOT_FOUND|INVALID_JSON|COLUMN_ALREADY_EXISTS|CONFLICTING_|PARQUET_TYPE_|Malformed (records|ORC)"
    r"|is not a Parquet file|Could not read footer|Parquet column cannot be converted|ParquetDecodingException"
    r"|Encountered error while reading file|FileNotFoundException|Unexpected end of input stream"
    r"|org\.apache\.(orc|parquet)\.[\w.]*Exception).*"
)


@contextmanager
def input_errors() -> Iterator[None]:
    """Report a failure to read the input as bad input. Other failures pass."""
    try:
        with relayed_errors():
            yield
    except TfiError:
        raise
    except Exception as failure:
        found = None if "OutOfMemoryError" in str(failure) else _READ_FAILURE.search(str(failure))
        if not found:
            raise
        raise InputError(f"The input is corrupt, missing or not of the format expected: {found[0][:400]}") from None


def open_source(spark: SparkSession, path: str | os.PathLike[str], options: ReadOptions) -> Source:
    name = os.fspath(path)
    if not name:
        raise OptionError("The input path is empty.")
    with input_errors():
        try:
            if options.format != "table":
                storage, where = locate(spark, name)
                if found := InputFiles.find(storage, where):
                    source = _from_files(spark, found, options)
                    paths = [where, *found.roots, *(storage.resolve(root) for root in found.roots[:64])]
                    return replace(
                        source, reading={"path": name, **source.reading}, paths=paths, warnings=found.warnings
                    )
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error}") from None
        if options.format == "table" or (_TABLE_NAME.fullmatch(name) and _table_exists(spark, name)):
            return _from_catalog(spark, name, options)
    raise InputError(f"The input does not exist: there is no file, folder or table at {shown(where)}.")


def input_paths(frame: DataFrame) -> list[str]:
    """The files that a DataFrame reads, as far as Spark can tell."""
    return sorted({re.sub("^file:/+", "file:/", unquote(file)) for file in frame.inputFiles()})


def _table_exists(spark: SparkSession, name: str) -> bool:
    return not re.search(r"\.(csv|tsv|txt|dat|gz|parquet|orc|jsonl?)$", name) and spark.catalog.tableExists(
        _quoted(name)
    )


def _quoted(name: str) -> str:
    """Each part in backticks, whether or not the user typed them, so that no name is parsed as SQL."""
    parts = re.findall(r"`([^`]+)`(?=\.|$)|([^.]+)", name)
    return ".".join("`" + (quoted or plain).replace("`", "``") + "`" for quoted, plain in parts)


def _from_catalog(spark: SparkSession, name: str, options: ReadOptions) -> Source:
    table = spark.table(_quoted(name))
    source = _from_frame(table, options, name, "table")
    return replace(source, reading={"path": name, **source.reading}, paths=input_paths(table))


def _from_frame(table: DataFrame, options: ReadOptions, name: str, kind: str) -> Source:
    source = from_table(table, options, name, options.format if options.format in ("long", "onehot") else "auto")
    return replace(source, reading={"format": kind, **source.reading})


def _from_files(spark: SparkSession, found: InputFiles, options: ReadOptions) -> Source:
    first, kind = found.files[0], options.format
    head, name = found.head(first), shown(first.path)
    stored = "parquet" if head.data.startswith(b"PAR1") else "orc" if re.match(rb"ORC[\x00-\x1f]", head.data) else None
    stored = stored or next((each for each in ("parquet", "orc") if each in (kind, first.suffix)), None)
    if stored:
        if kind not in ("auto", "long", "onehot", stored):
            raise InputError(f"{name} is a {stored} file, not {kind}. Leave out --format.")
        reader = spark.read.format(stored).options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
        return _from_frame(reader.load(found.roots_for_spark("")), options, name, stored)
    sample = sample_of(first, head, options)
    if head.complete and not any(map(str.strip, sample.lines)):
        raise InputError(f"{name} has no rows: it is blank.")
    if kind == "json" or (kind in ("auto", "long", "onehot") and looks_like_json(sample)):
        return _from_frame(read_json(spark, found, sample, head.compression), options, name, "json")
    return read_text(spark, found, head, options)
