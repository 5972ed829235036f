"""Text files: Spark reads the lines, in parallel where the encoding and the quoting allow."""

import re
from collections import Counter, defaultdict
from functools import partial, reduce

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tfi_spark.errors import InputError, LimitError
from tfi_spark.options import ReadOptions
from tfi_spark.reading import headers
from tfi_spark.reading.files import File, Head, InputFiles
from tfi_spark.reading.layout import Layout, Sample, detect_layout, layout_like
from tfi_spark.reading.parsing import COUNTERS, in_one_piece, matching_lines, parse_files, value_columns
from tfi_spark.reading.source import Source
from tfi_spark.reading.tables import group_baskets
from tfi_spark.stages.workers import map_batches
from tfi_spark.storage.base import shown

SAMPLED_FILES = 64  # each gets a layout of its own; the others must have the largest file's
MOST_ITEM_NAMES = 1_000_000  # `@ITEM` lines
_NOT_DATA = {"md", "pdf", "html", "json", "py", "log", "png", "xml", "yaml", "yml", "toml"}
_STREAMS = 16  # files that cannot be split are shared among this many tasks


def sample_of(file: File, head: Head, options: ReadOptions) -> Sample:
    return Sample.of(shown(file.path), file.suffix, head.data, head.complete, options.encoding)


def read_text(spark: SparkSession, found: InputFiles, first: Head, options: ReadOptions) -> Source:
    if len({file.suffix for file in found.files}) > 1:
        for file in (file for file in found.files if file.suffix in _NOT_DATA):
            raise InputError(
                f"{shown(file.path)} is not like the files beside it. Pick the data with a glob: DIR/*.csv."
            )
    sample = sample_of(found.files[0], first, options)
    main = detect_layout(sample, options)
    groups: dict[Layout, list[str]] = defaultdict(list)
    named = False
    for order, file in enumerate(found.files):
        layout, compression = main, file.compression
        if order < SAMPLED_FILES:
            head = found.head(file) if order else first
            own = sample_of(file, head, options) if order else sample
            if order and not any(map(str.strip, own.lines)):
                continue
            layout, compression = layout_like(main, own, options) if order else main, head.compression
            named |= main.format == "fimi" and any(line.startswith("@") for line in own.lines)
        groups[layout].append(found.for_spark(file, compression))

    item_names = _item_names(spark, groups) if named else {}
    only_name = sample.name if len(found.files) == 1 else ""
    frames = []
    for layout, paths in groups.items():
        schema = ", ".join([*map(" ".join, value_columns(layout).items()), *(f"{each} long" for each in COUNTERS)])
        task = partial(parse_files, layout, only_name, item_names)
        frames.append(map_batches(pieces(spark, layout, paths, not only_name), task, schema))
    frame = reduce(lambda a, b: a.union(b), frames)
    if main.format == "long":
        frame = group_baskets(frame, len(main.id_columns))
    return Source(frame, _describe(main, sample))


def pieces(spark: SparkSession, layout: Layout, paths: list[str], several: bool) -> DataFrame:
    """The files' lines as raw bytes, with the file and the split that each came from."""

    def read(some: list[str]) -> DataFrame:
        reader = spark.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
        lines = reader.text(some, lineSep=None if layout.encoding.splittable else "\n")
        file = F.col("_metadata.file_path") if several else F.lit("")
        start = F.col("_metadata.file_block_start")
        return lines.select(file.alias("file"), start.alias("start"), F.col("value").cast("binary").alias("piece"))

    if not in_one_piece(layout):
        return read(paths)
    streams = [read(paths[start::_STREAMS]).coalesce(1) for start in range(min(_STREAMS, len(paths)))]
    return reduce(lambda a, b: a.union(b), streams)


def _item_names(spark: SparkSession, groups: dict[Layout, list[str]]) -> dict[str, str]:
    """SPMF's `@ITEM=id=name` lines. Ids that share a name stay different items."""
    lines: list[str] = []
    for layout, paths in groups.items():
        found = map_batches(
            pieces(spark, layout, paths, True), partial(matching_lines, layout, "^@ITEM=[^=]+="), "line string"
        )
        lines += [row.line for row in found.distinct().limit(MOST_ITEM_NAMES + 1).collect()]
        if len(lines) > MOST_ITEM_NAMES:
            raise LimitError(f"There are more than {MOST_ITEM_NAMES:,} @ITEM lines. Remove them to mine the ids.")
    names: dict[str, str] = {}
    for line in sorted(lines):
        _, item, name = (part.strip() for part in line.split("=", 2))
        if name and names.setdefault(item, name) != name:
            raise InputError(f"@ITEM lines call item {item} both {names[item]!r} and {name!r}. Keep one of them.")
    uses = Counter(names.values())
    return {
        item: f"{name} ({item})" if uses[name] > 1 or (re.fullmatch(r"\d+", name) and name not in names) else name
        for item, name in names.items()
    }


def _describe(layout: Layout, sample: Sample) -> dict[str, str]:
    def column(at: int) -> str:
        return repr(layout.header[at]) if at < len(layout.header) and layout.header[at] else f"column {at + 1}"

    ids, titles = ", ".join(map(column, layout.id_columns)), layout.skip_lines - bool(layout.header)
    reading = {
        "format": layout.format,
        "delimiter": {" ": "spaces or tabs", "\t": "tab"}.get(layout.delimiter, repr(layout.delimiter)),
        "encoding": "windows-1252" if sample.guessed else layout.encoding.name,
        "header": headers.listed(layout.header[:4]) + (", ..." if len(layout.header) > 4 else "") or "none",
    }
    if titles:
        reading["title lines"] = str(titles)
    if layout.item_column is not None:
        by = f", baskets by {ids}" if layout.format == "long" else ""
        reading["columns"] = f"items in {column(layout.item_column)}{by}"
    elif ids:
        reading["not items"] = ids
    return reading
