"""The benchmark's inputs, written as Parquet without Spark so that making them is quick."""

import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tfi_spark.core.arrays import Ints, offsets_of, ranges

Draw = Callable[[np.random.Generator, int], pa.Array]  # that many baskets

_FILES = 8
_ROW_GROUP = 125_000


def write(folder: Path, size: int, draw: Draw) -> Path:
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        for part in range(_FILES):
            rng, rows = np.random.default_rng(part), size // _FILES
            with pq.ParquetWriter(folder / f"part-{part}.parquet", pa.schema({"items": draw(rng, 1).type})) as writer:
                for start in range(0, rows, _ROW_GROUP):
                    writer.write_table(pa.table({"items": draw(rng, min(_ROW_GROUP, rows - start))}))
        (folder / "_SUCCESS").touch()
    return folder


def read_fimi(path: Path, strings: bool = False) -> pa.Array:
    with gzip.open(path, "rt") as lines:
        baskets = [[f"item-{item}" if strings else int(item) for item in line.split()] for line in lines]
    return pa.array(baskets, pa.list_(pa.string() if strings else pa.int32()))


def resampled(path: Path, strings: bool = False) -> Draw:
    base = read_fimi(path, strings)
    return lambda rng, rows: base.take(rng.integers(len(base), size=rows))


def shop(rng: np.random.Generator, rows: int) -> pa.Array:
    """Almost no repeats: three of 300 bundles, each item kept with probability 0.8, and eight stray items."""
    fixed = np.random.default_rng(0)
    sizes = fixed.integers(2, 7, 300)
    members, popularity = fixed.integers(1000, size=sizes.sum()), fixed.exponential(size=300)
    chosen = rng.choice(300, size=3 * rows, p=popularity / popularity.sum())
    row = np.repeat(np.arange(3 * rows) // 3, sizes[chosen])
    item, kept = members[ranges(offsets_of(sizes)[chosen], sizes[chosen])], rng.random(len(row)) < 0.8
    strays = (20_000 * rng.random(8 * rows) ** 3).astype(np.int64)
    return _baskets(np.concatenate([row[kept], np.arange(8 * rows) // 8]), np.concatenate([item[kept], strays]), rows)


def wide(rng: np.random.Generator, rows: int) -> pa.Array:
    """Ten of 5,000 frequent items and four of a million rare ones; each file starts with a basket of all 5,000."""
    row = np.concatenate([np.arange(10 * rows) // 10, np.arange(4 * rows) // 4, np.zeros(5000, np.int64)])
    item = np.concatenate(
        [rng.integers(5000, size=10 * rows), rng.integers(5000, 1_005_000, 4 * rows), np.arange(5000)]
    )
    return _baskets(row, item, rows)


def _baskets(row: Ints, item: Ints, rows: int) -> pa.Array:
    keys = np.sort(row << 32 | item)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    offsets = offsets_of(np.bincount(keys >> 32, minlength=rows)).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, (keys & 0xFFFFFFFF).astype(np.int32))


def orders(folder: Path, base: Path, baskets: int, whale: float = 0) -> Path:
    """A long table in order of time: retail's baskets, 20 to a customer on average. One has the share `whale`."""
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        draw, rows = resampled(base), baskets // _FILES
        schema = pa.schema({"basket_id": pa.int64(), "shopper_no": pa.int64(), "item": pa.int32()})
        for part in range(_FILES):
            rng = np.random.default_rng(part)
            with pq.ParquetWriter(folder / f"part-{part}.parquet", schema) as writer:
                for start in range(0, rows, _ROW_GROUP):
                    lists = draw(rng, min(_ROW_GROUP, rows - start))
                    row = lists.value_parent_indices().to_numpy()
                    owner = np.where(rng.random(len(lists)) < whale, 0, rng.integers(baskets // 20, size=len(lists)))
                    writer.write_table(
                        pa.table([part * rows + start + row, owner[row], lists.flatten()], schema=schema)
                    )
        (folder / "_SUCCESS").touch()
    return folder


def journey(data: Path, path: Path) -> Path:
    """The Complete Journey's transactions with their products' columns, as Parquet or CSV."""
    if not path.exists():
        import pandas as pd

        sales, products = (pd.read_parquet(data / f"{name}.parquet") for name in ("transactions", "products"))
        table = sales.merge(products, on="product_id", how="left")
        table.to_csv(path, index=False) if path.suffix == ".csv" else table.to_parquet(path, index=False)
    return path


def copies(folder: Path, source: Path, times: int) -> Path:
    """Each file under several names. Resampled baskets repeat anyway, and this takes no time and no room."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in source.glob("*.parquet"):
        for copy in range(times):
            if not (link := folder / f"{file.stem}-{copy}.parquet").exists():
                link.hardlink_to(file)
    return folder


def with_shoppers(folder: Path, size: int, draw: Draw) -> Path:
    """A basket in each row, 20 to a customer on average."""
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(0)
        table = pa.table({"items": draw(rng, size), "shopper_no": rng.integers(size // 20, size=size)})
        pq.write_table(table, folder / "part-0.parquet")
        (folder / "_SUCCESS").touch()
    return folder
