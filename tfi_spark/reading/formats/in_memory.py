"""Tables that the caller holds in memory: pandas, polars, Arrow, or a list of lists."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Batches, pack, unpack, whole
from tfi_spark.core.arrow_types import plain_type
from tfi_spark.core.columns import ITEMS
from tfi_spark.core.engine import Engine, Rows
from tfi_spark.core.errors import InputError, OptionError
from tfi_spark.reading.formats.typed_tables import Table, with_file
from tfi_spark.reading.meaning.extraction import Recipe

_BATCH_BYTES = 2**22
_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


class MemoryTable(Table):
    def __init__(self, engine: Engine, data: Any) -> None:
        self._engine = engine
        self._columns, names, self.aside = _columns_of(data)
        self.schema = pa.schema(list(zip(names, (plain_type(each.type) for each in self._columns), strict=True)))

    def sample(self, columns: Sequence[int], rows: int) -> list[pa.Array]:
        return [self._columns[at][:rows] for at in columns]

    def scan(self, recipe: Recipe) -> Rows:
        table = pa.table({f"c{at}": self._columns[at] for at in recipe.used})
        step = max(1, _BATCH_BYTES * len(table) // max(1, table.nbytes, len(table) * len(recipe.used)))
        batches, names = table.to_batches(step), table.column_names
        pieces: list[Any] = [pack(*batch.columns) for batch in batches] if self._engine.is_remote else batches
        share = max(1, len(pieces) if recipe.shape.fill_ids else -(-len(pieces) // self._engine.task_slots))

        def read(some: list[Any]) -> Batches:
            for piece in some:
                columns = unpack(piece) if isinstance(piece, bytes) else piece.columns
                yield with_file(dict(zip(names, columns, strict=True)), len(columns[0]), "")

        work = [pieces[start : start + share] for start in range(0, len(pieces), share)]
        return self._engine.generate(work, read, self.scanned(recipe))


def _columns_of(data: Any) -> tuple[list[Any], list[str], frozenset[int]]:
    """Arrays, their names, and which of them were an index."""
    library = type(data).__module__.partition(".")[0]
    if library == "pandas" or hasattr(data, "iloc"):
        return _of_pandas(data.to_frame(ITEMS) if data.ndim == 1 else data)
    if library == "polars":
        data = (data.collect() if hasattr(data, "collect") else data).to_arrow()
    if isinstance(data, pa.Array | pa.ChunkedArray):
        data = pa.table({ITEMS: data})
    if isinstance(data, pa.Table | pa.RecordBatch):
        return list(data.columns), data.schema.names, frozenset()
    if isinstance(data, Iterable) and not isinstance(data, str | bytes | Mapping) and getattr(data, "ndim", 1) == 1:
        baskets = list(data)
        for odd in (each for each in baskets if each is not None and not isinstance(each, _COLLECTIONS)):
            raise InputError(f"Each basket must be a list, a tuple or a set of items, and one is {odd!r:.60}.")
        return (
            [
                _array(baskets)
                if any(each is not None for each in baskets)
                else pa.nulls(len(baskets), pa.list_(pa.string()))
            ],
            [ITEMS],
            frozenset(),
        )
    raise OptionError(
        "Expected a path, a Spark, pandas or polars DataFrame, an Arrow table or a list of lists, "
        f"not {type(data).__name__}."
    )


def _of_pandas(frame: Any) -> tuple[list[Any], list[str], frozenset[int]]:
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    names = [str(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]  # a pivot's are pairs
    levels = [at for at, name in enumerate(frame.index.names) if name is not None and str(name) not in names]
    if not levels and frame.index.nlevels == 1 and frame.index.dtype == object and frame.shape[1] > 1:
        levels = [0]  # labels, among which may be that of a total row
    columns += [frame.index.get_level_values(at).to_series() for at in levels]
    names += [str(frame.index.names[at] or "index") for at in levels]
    arrays = [_array(each.sparse.to_dense() if str(each.dtype).startswith("Sparse") else each) for each in columns]
    return arrays, names, frozenset(range(frame.shape[1], len(names)))


def _array(values: Any) -> pa.Array:
    """Where values of several types are mixed, all become text."""

    def is_missing(value: Any) -> bool:
        return (
            value is None
            or (isinstance(value, float) and value != value)
            or type(value).__name__ in ("NAType", "NaTType")
        )

    def plain(value: Any, convert: Any) -> Any:
        return (
            [plain(each, convert) for each in value]
            if isinstance(value, _COLLECTIONS)
            else None
            if is_missing(value)
            else convert(value)
        )

    for convert in (None, lambda each: each, str):
        try:
            return whole(
                pa.array(plain(list(values), convert) if convert else values, from_pandas=not isinstance(values, list))
            )
        except (pa.ArrowException, TypeError, OverflowError):
            continue
    raise InputError("A column mixes lists with single values. Make every row a list, or none.")
