"""Draw transactions with replacement."""

import hashlib
import json
from collections import Counter
from dataclasses import asdict
from functools import partial
from itertools import groupby

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Batches, cells, one_row
from tfi_spark.core.columns import ITEMS
from tfi_spark.core.engine import DATA, Rows
from tfi_spark.core.errors import OptionError, input_changed
from tfi_spark.core.options import SampleOptions
from tfi_spark.core.progress import Progress, log
from tfi_spark.counting.encoding import BLOCK_ENTRIES
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.lattice.blocks import Block
from tfi_spark.output.coded_tables import check_rows
from tfi_spark.output.replacing import OutputFolder
from tfi_spark.output.report import GENERATOR
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.profiling import profiled

MANIFEST = "_sample.json"
_DRAWS_PER_TASK = 500_000


def write_sample(source: Source, options: SampleOptions, output: str, overwrite: bool) -> None:
    if source.per_customer:
        raise OptionError("sample draws baskets, so it takes no --customer-col. To draw customers, use evaluate.")
    folder, progress = OutputFolder(source.engine, output, MANIFEST), Progress()
    folder.check(overwrite, source.paths)
    with profiled(source, progress) as snapshot, folder.replacing(overwrite, source.paths) as staged:
        for warning in snapshot.warnings:
            log.warning(warning)
        with progress.stage("write", output):
            source.engine.write(_resample(snapshot, options), staged)
        parts = [f"{staged}/{name}" for name, _ in folder.storage.files(staged) if name.startswith("part-")]
        check_rows(source.engine.count_stored(parts), options.size, staged)
        manifest = {"generator": GENERATOR, **asdict(options), "files": folder.entries(staged)}
        folder.storage.write(f"{staged}/{MANIFEST}", json.dumps(manifest).encode())


def _digest(data: bytes) -> bytes:
    """Of the baskets, however they were packed."""
    return hashlib.sha256(Block.unpack(data).pack(compress=False)).digest()


def _resample(snapshot: Snapshot, options: SampleOptions) -> Rows:
    """Share the draws among the blocks, then draw within each. The driver holds a row per block and task."""

    def measure(batches: Batches) -> Batches:
        for baskets, data in cells(batches, "baskets", DATA):
            yield one_row(block=_digest(data), baskets=baskets)

    sizes: Counter[bytes] = Counter()
    for row in (
        snapshot.blocks.map(measure, pa.schema({"block": pa.binary(), "baskets": pa.int64()})).collect().to_pylist()
    ):
        sizes[row["block"]] += row["baskets"]
    shares = np.array([sizes[block] for block in sorted(sizes)]) / snapshot.profile.transactions
    plan: dict[bytes, list[tuple[int, int]]] = {}  # for each block, its parts' numbers and draws
    parts = 0
    for block, draws in zip(
        sorted(sizes), np.random.default_rng(options.seed).multinomial(options.size, shares).tolist(), strict=True
    ):
        plan[block] = list(
            enumerate((min(_DRAWS_PER_TASK, draws - start) for start in range(0, draws, _DRAWS_PER_TASK)), parts)
        )
        parts += len(plan[block])

    def assign(batches: Batches) -> Batches:
        for (data,) in cells(batches, DATA):
            if (own := plan.get(_digest(data))) is None:
                raise input_changed()
            yield from (one_row(part=part, draws=draws, data=data) for part, draws in own)

    work = snapshot.blocks.map(assign, pa.schema({"part": pa.int64(), "draws": pa.int64(), DATA: pa.binary()}))
    drawn = pa.schema({ITEMS: pa.list_(snapshot.item_type)})
    return work.grouped("part", tasks=-(-options.size // _DRAWS_PER_TASK)).map(partial(_draw, options.seed), drawn)


def _draw(seed: int, batches: Batches) -> Batches:
    for part, copies in groupby(cells(batches, "part", "draws", DATA), key=lambda row: row[0]):
        _, draws, data = next(copies)  # equal blocks share their parts
        block = Block.unpack(data)
        rows = np.random.default_rng([seed, part + 1]).integers(len(block.baskets), size=draws)
        step = max(1, BLOCK_ENTRIES * len(block.baskets) // (len(block.baskets.codes) + 1))
        for start in range(0, draws, step):
            yield pa.record_batch({ITEMS: block.baskets.take(rows[start : start + step]).lists(block.names)})
