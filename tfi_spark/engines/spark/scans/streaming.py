"""Parquet on HDFS or an object store: Spark fetches the bytes, with the site's credentials, and Arrow decodes them.

Spark's own reader turns columns into rows and back for Python, which takes several times as long. Its text reader
can stream any file in small pieces, and Hadoop's codec that does nothing keeps it from splitting one.
"""

import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F

from tfi_spark.core.arrays import Batches
from tfi_spark.core.arrow_types import plain_type
from tfi_spark.core.engine import Engine
from tfi_spark.core.errors import InputError
from tfi_spark.core.storage.base import Storage
from tfi_spark.engines.spark.hadoop import HadoopStorage
from tfi_spark.reading.files.input_files import File, InputFiles
from tfi_spark.reading.formats.parquet_orc import read_copy
from tfi_spark.reading.formats.typed_tables import FILE, by_file

_SUFFIX = ".parquet"
_UNSPLIT = {
    "io.compression.codecs": "org.apache.hadoop.io.compress.PassthroughCodec",
    "io.compress.passthrough.extension": _SUFFIX,
    "org.apache.hadoop.shaded.io.compress.passthrough.extension": _SUFFIX,  # as the jars that Spark ships spell it
}
_CODECS = {"UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"}
_GAIN = 4  # Arrow is about this much quicker, so a task may have this many times its share
_LONGEST_FOOTER = 2**23
_IN_MEMORY = 2**25  # bytes of a task's copy of a file; a larger one goes to disk


def is_worth_streaming(
    spark: SparkSession, engine: Engine, found: InputFiles, columns: Mapping[str, pa.DataType]
) -> bool:
    """Whole files cross, each to one task. The largest stands for all in how its columns are stored."""
    largest, total = found.files[0], sum(file.size for file in found.files)
    if not (
        isinstance(found.storage, HadoopStorage)
        and all(file.name.endswith(_SUFFIX) for file in found.files)
        and largest.size <= max(engine.split_bytes, _GAIN * total // engine.task_slots)
        and all(map(_is_read_alike, columns.values()))
        and _can_stream(spark)
    ):
        return False
    with suppress(OSError, pa.ArrowException):  # Spark's reader may yet manage, or will say what is wrong
        footer = footer_of(found.storage, largest)
        return footer is not None and _suits(footer, columns)
    return False


def _can_stream(spark: SparkSession) -> bool:
    """Whether this Hadoop has the codec, and the site has no keys for Parquet, which Arrow would lack."""
    with suppress(Py4JError, PySparkException):
        jvm: Any = spark._jvm
        hadoop, conf = jvm.org.apache.hadoop, spark._jsparkSession.sessionState().newHadoopConf()
        for key, value in _UNSPLIT.items():
            conf.set(key, value)
        codec = hadoop.io.compress.CompressionCodecFactory(conf).getCodec(hadoop.fs.Path(f"part{_SUFFIX}"))
        return codec is not None and not conf.get("parquet.crypto.factory.class")
    return False


def _is_read_alike(of: pa.DataType) -> bool:
    """By Spark and by Arrow. They differ over calendars, time zones and the largest unsigned numbers."""
    of = of.value_type if pa.types.is_list(of) else of
    return bool(pa.types.is_integer(of) or pa.types.is_string(of) or pa.types.is_boolean(of))


def footer_of(storage: Storage, file: File) -> Any:
    """None for one that is encrypted or very long."""
    from pyarrow import parquet

    end = storage.read(file.path, 8, max(0, file.size - 8))
    length = int.from_bytes(end[:4], "little") + 8
    if end[4:] != b"PAR1" or length > min(file.size, _LONGEST_FOOTER):
        return None
    data = storage.read(file.path, length, file.size - length)
    return parquet.read_metadata(pa.BufferReader(b"PAR1" + data))


def _suits(footer: Any, columns: Mapping[str, pa.DataType]) -> bool:
    own = {each.name: plain_type(each.type) for each in footer.schema.to_arrow_schema()}
    if not footer.num_row_groups or any(own.get(name) != of for name, of in columns.items()):
        return False
    chunks = [footer.row_group(0).column(at) for at in range(footer.num_columns)]
    prefixes = tuple(f"{name}." for name in columns)
    used = [each for each in chunks if f"{each.path_in_schema}.".startswith(prefixes)]
    # Fetching a byte for nothing costs about a quarter of what Arrow saves on a value.
    stored, values = sum(each.total_compressed_size for each in chunks), sum(each.num_values for each in used)
    wasted = stored - sum(each.total_compressed_size for each in used)
    return bool(wasted <= 2 * values and all(each.compression in _CODECS for each in used))


def pieces(reader: DataFrameReader, paths: list[str]) -> DataFrame:
    """Each file in order and in one partition, cut at every byte 0x0A."""
    lines = reader.options(**_UNSPLIT).text(paths, lineSep="\n")
    return lines.select(F.col("_metadata.file_path").alias(FILE), F.col("value").cast("binary").alias("piece"))


def decoded(columns: Mapping[str, str], size_of: Callable[[str], tuple[str, int | None]], batches: Batches) -> Batches:
    """From `pieces`. `size_of` gives a file's listed path, and its size if Spark spells it as the listing did."""
    folder = os.environ.get("SPARK_LOCAL_DIRS", "").partition(",")[0]
    for uri, parts in groupby(by_file(batches), key=itemgetter(0)):
        path, size = size_of(uri)
        with tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder if os.path.isdir(folder) else None) as copy:
            for _, batch in parts:
                lines = pa.ListArray.from_arrays([0, len(batch)], batch["piece"])
                copy.write(pc.binary_join(lines, b"\n")[0].as_buffer())
                copy.write(b"\n")
            copy.truncate(read := copy.tell() - 1)
            if size not in (read, None):
                raise InputError(
                    f"{path} was listed with {size:,} bytes, and {read:,} were read. Mine files that stay "
                    "as they are. If it did not change, pass --conf spark.tfi.useSparkReaders=true."
                )
            yield from read_copy(copy, path, columns)
