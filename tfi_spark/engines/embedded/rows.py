"""Rows whose partitions are Python iterators, run by a pool of threads. Arrow, NumPy and the compiled loops
all let go of the interpreter's lock."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa

from tfi_spark.core.arrays import Batches, conformed
from tfi_spark.core.engine import Engine, Rows, Task
from tfi_spark.core.progress import advance
from tfi_spark.engines.embedded.grouping import group
from tfi_spark.engines.embedded.store import Store
from tfi_spark.output.coded_tables import to_pandas

Partition = Callable[[], Batches]


class _Abandoned(Exception):
    """Ends a task whose result is no longer wanted."""


@dataclass
class Run:
    """One computation: what it must release at its end, and whether it has been given up."""

    stack: ExitStack
    abandoned: threading.Event

    def store(self) -> Store:
        return self.stack.enter_context(closing(Store()))

    def watched(self, partition: Partition) -> Batches:
        for batch in partition():
            if self.abandoned.is_set():
                raise _Abandoned
            yield batch


@dataclass
class EmbeddedRows(Rows):
    engine: Engine
    schema: pa.Schema
    partitions: int | None
    prepare: Callable[[Run], Sequence[Partition]]  # computes whatever the partitions read from

    def map(self, task: Task, schema: pa.Schema) -> "EmbeddedRows":
        def prepare(run: Run) -> list[Partition]:
            return [partial(lambda own: task(run.watched(own)), each) for each in self.prepare(run)]

        return EmbeddedRows(self.engine, schema, self.partitions, prepare)

    def where(self, column: str, value: int) -> "EmbeddedRows":
        def keep(batches: Batches) -> Batches:
            for batch in batches:
                kept = batch[column].to_numpy() == value
                if kept.any():
                    yield batch if kept.all() else batch.filter(kept)

        return self.map(keep, self.schema)

    def select(self, *columns: str) -> "EmbeddedRows":
        schema = pa.schema([self.schema.field(name) for name in columns])
        return self.map(lambda batches: (batch.select(columns) for batch in batches), schema)

    def union(self, other: Rows) -> "EmbeddedRows":
        assert isinstance(other, EmbeddedRows)
        partitions = self.partitions and other.partitions and self.partitions + other.partitions
        return EmbeddedRows(self.engine, self.schema, partitions, lambda run: [*self.prepare(run), *other.prepare(run)])

    def grouped(self, *keys: str, tasks: int | None = None) -> "EmbeddedRows":
        def prepare(run: Run) -> list[Partition]:
            ordered = run.store()
            with self._stored() as unordered:
                group(unordered, self.schema, keys, self.engine.task_threads, ordered)
            return _partitions_of(ordered)

        return EmbeddedRows(self.engine, self.schema, None, prepare)

    def in_one_task(self) -> "EmbeddedRows":
        def prepare(run: Run) -> list[Partition]:
            partitions = self.prepare(run)
            return [lambda: chain.from_iterable(each() for each in partitions)]

        return EmbeddedRows(self.engine, self.schema, 1, prepare)

    @contextmanager
    def cached(self) -> Iterator["EmbeddedRows"]:
        with self._stored() as store:
            yield EmbeddedRows(self.engine, self.schema, len(store.partitions), lambda _: _partitions_of(store))

    def collect(self) -> pa.Table:
        with self._stored() as store:
            return pa.Table.from_batches(store.read(*store.partitions), self.schema)

    def as_frame(self) -> Any:
        return to_pandas(self.collect())

    @contextmanager
    def _stored(self) -> Iterator[Store]:
        with closing(Store()) as store:

            def keep(index: int, batches: Batches) -> None:
                for batch in filter(len, batches):
                    store.add(index, conformed(batch, self.schema))

            self.for_each(keep)
            yield store

    def for_each(self, consume: Callable[[int, Batches], None]) -> None:
        """Of several failures, the one in the earliest partition is raised."""
        with ExitStack() as stack:
            run = Run(stack, threading.Event())
            partitions = self.prepare(run)
            if len(partitions) == 1:  # in this thread, where Ctrl-C reaches it
                consume(0, partitions[0]())
                return
            pool = stack.enter_context(ThreadPoolExecutor(self.engine.task_threads))
            stack.callback(run.abandoned.set)
            finished = pool.map(lambda index: consume(index, run.watched(partitions[index])), range(len(partitions)))
            for done, _ in enumerate(finished, start=1):
                advance(done, len(partitions))


def _partitions_of(store: Store) -> list[Partition]:
    return [partial(store.read, each) for each in store.partitions]
