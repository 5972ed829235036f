"""JSON Lines (objects or bare arrays), and files that hold one JSON array of objects."""

import json
import re
from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tfi_spark.columns import ITEMS
from tfi_spark.errors import InputError
from tfi_spark.reading.files import InputFiles
from tfi_spark.reading.layout import Layout, Sample
from tfi_spark.reading.parsing import matching_lines
from tfi_spark.reading.text import pieces
from tfi_spark.stages.workers import map_batches


def looks_like_json(sample: Sample) -> bool:
    if sample.suffix in ("json", "jsonl", "ndjson"):
        return True
    first = next((line for line in sample.lines if line.strip()), "")
    try:
        return isinstance(json.loads(first), dict | list)
    except ValueError:
        return False


def read_json(spark: SparkSession, found: InputFiles, sample: Sample, compression: str) -> DataFrame:
    lines = [line for line in sample.lines if line.strip()]
    start = "".join(lines[:2]).lstrip()
    if re.match(r"\[\s*\[", start):
        raise InputError(f"{sample.name} is one JSON array of arrays. Write one basket per line (JSON Lines).")
    bare_arrays = start.startswith("[") and not re.match(r"\[\s*\{", start)
    if not bare_arrays and (start.startswith("[") or (sample.encoding.name == "utf-8" and not sample.guessed)):
        reader = spark.read.options(mode="FAILFAST", multiLine=start.startswith("["), ignoreCorruptFiles=False)
        return reader.json(found.roots_for_spark(compression))

    # Spark's reader takes only objects in UTF-8, so decode the lines first. Their values are read as text.
    layout = Layout("json", sample.encoding, "")
    paths = [found.for_spark(file, compression) for file in found.files]
    text = map_batches(pieces(spark, layout, paths, True), partial(matching_lines, layout, r"\S"), "line string")
    if bare_arrays:
        line, example = F.concat(F.lit(f'{{"{ITEMS}":'), "line", F.lit("}")), f'{{"{ITEMS}":[""]}}'
    else:
        line, example = F.col("line"), f"[{','.join(lines[:200])}]"
    schema = spark.range(1).select(F.schema_of_json(example, {"primitivesAsString": "true"})).collect()[0][0]
    record = F.from_json(line, re.sub(r"^ARRAY<(.*)>$", r"\1", schema, flags=re.DOTALL), {"mode": "FAILFAST"})
    return text.select(record.alias("record")).select("record.*")
