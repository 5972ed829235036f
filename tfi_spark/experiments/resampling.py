"""Draw transactions with replacement, on Spark."""

import json
from dataclasses import asdict
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.columns import ITEMS
from tfi_spark.errors import InputError
from tfi_spark.options import SampleOptions
from tfi_spark.output.folder import OutputFolder, write_parquet
from tfi_spark.output.report import GENERATOR
from tfi_spark.pipeline import profiled
from tfi_spark.progress import Progress
from tfi_spark.reading.source import Source
from tfi_spark.stages.encoding import BLOCK_ENTRIES, Block
from tfi_spark.stages.shipping import to_frame
from tfi_spark.stages.snapshot import Snapshot, coded_type
from tfi_spark.stages.workers import Batches, cells, map_batches
from tfi_spark.storage.base import literal

MANIFEST = "_sample.json"
_DRAWS_PER_TASK = 500_000


def write_sample(source: Source, options: SampleOptions, output: str, overwrite: bool) -> None:
    folder, progress = OutputFolder(source.frame.sparkSession, output, MANIFEST), Progress()
    folder.check(overwrite, source.paths)
    with profiled(source, progress) as snapshot, folder.replacing(overwrite, source.paths) as staged:
        with progress.stage("write", output):
            write_parquet(_resample(snapshot, options), staged)
        if source.frame.sparkSession.read.parquet(literal(staged)).count() != options.size:
            raise InputError("The input changed while it was being sampled. Sample files that stay as they are.")
        manifest = {"generator": GENERATOR, **asdict(options), "files": folder.entries(staged)}
        folder.storage.write(f"{staged}/{MANIFEST}", json.dumps(manifest).encode())


def _resample(snapshot: Snapshot, options: SampleOptions) -> DataFrame:
    """Share the draws among the blocks, then draw within each. The driver holds a row per block and task."""
    blocks = snapshot.blocks.select(F.sha2("data", 256).alias("block"), "baskets", "data")
    sizes = sorted(blocks.groupBy("block").agg(F.sum("baskets")).collect())
    shares = np.array([baskets for _, baskets in sizes]) / snapshot.profile.transactions
    parts = [
        (block, min(_DRAWS_PER_TASK, draws - start))
        for (block, _), draws in zip(
            sizes, np.random.default_rng(options.seed).multinomial(options.size, shares).tolist(), strict=True
        )
        for start in range(0, draws, _DRAWS_PER_TASK)
    ]
    table = pa.table(
        {"block": [block for block, _ in parts], "draws": [draws for _, draws in parts], "part": range(len(parts))}
    )
    plan = to_frame(blocks.sparkSession, table, "block string, draws long, part long")
    work = blocks.dropDuplicates(["block"]).join(F.broadcast(plan), "block")
    work = work.repartition(-(-options.size // _DRAWS_PER_TASK), "part").sortWithinPartitions("part")
    schema = f"{ITEMS} array<{coded_type(snapshot.item_type).simpleString()}>"
    drawn = map_batches(work, partial(_draw, options.seed), schema)
    return drawn.select(F.col(ITEMS).cast(T.ArrayType(snapshot.item_type)))


def _draw(seed: int, batches: Batches) -> Batches:
    for data, draws, part in cells(batches, "data", "draws", "part"):
        block = Block.unpack(data)
        rows = np.random.default_rng([seed, part + 1]).integers(len(block.baskets), size=draws)
        step = max(1, BLOCK_ENTRIES * len(block.baskets) // (len(block.baskets.codes) + 1))
        for start in range(0, draws, step):
            yield pa.record_batch({ITEMS: block.baskets.take(rows[start : start + step]).lists(block.names)})
