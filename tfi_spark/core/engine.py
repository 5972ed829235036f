"""What an engine does. The work is functions from Arrow batches to Arrow batches; an engine only runs them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from tfi_spark.core.arrays import Batches
from tfi_spark.core.errors import OptionError
from tfi_spark.core.storage.base import Storage

if TYPE_CHECKING:
    from tfi_spark.counting.snapshot import Snapshot
    from tfi_spark.lattice.border import Border
    from tfi_spark.lattice.itemsets import Lattice
    from tfi_spark.lattice.miner import Miner
    from tfi_spark.output.coded_tables import CodedTable
    from tfi_spark.reading.files.input_files import InputFiles
    from tfi_spark.reading.files.splits import FileScans
    from tfi_spark.reading.formats.typed_tables import Table

Task = Callable[[Batches], Batches]
T = TypeVar("T")
DATA = "data"  # a binary column of this name may hold values of megabytes


class Rows(ABC):
    """A table in partitions, computed when it is needed. A task is called once per partition.

    Between one `map` and the next, a column may be dictionary-coded where `schema` has its plain type.
    """

    engine: "Engine"
    schema: pa.Schema
    partitions: int | None  # None where the engine cannot tell in advance

    @abstractmethod
    def map(self, task: Task, schema: pa.Schema) -> "Rows": ...

    @abstractmethod
    def where(self, column: str, value: int) -> "Rows": ...

    @abstractmethod
    def select(self, *columns: str) -> "Rows": ...

    @abstractmethod
    def union(self, other: "Rows") -> "Rows": ...

    @abstractmethod
    def grouped(self, *keys: str, tasks: int | None = None) -> "Rows":
        """Rows with equal keys follow one another within one partition, however many they are."""

    @abstractmethod
    def in_one_task(self) -> "Rows":
        """One partition, with the rows in their order."""

    @abstractmethod
    def cached(self) -> AbstractContextManager["Rows"]:
        """Computed once, as far as the engine can see to that. The cache is dropped on leaving."""

    @abstractmethod
    def collect(self) -> pa.Table:
        """Brings all rows to the driver: the caller must bound them."""

    @abstractmethod
    def as_frame(self) -> Any:
        """As the DataFrame that this engine's users expect."""

    def count(self) -> int:
        def count_rows(batches: Batches) -> Batches:
            yield pa.record_batch({"rows": [sum(map(len, batches))]})

        return sum(self.map(count_rows, pa.schema({"rows": pa.int64()})).collect()["rows"].to_pylist())


class Engine(ABC):
    name: str
    is_remote: bool  # data moves between processes, and a lost part is read again
    task_slots: int  # how many tasks are worth having
    task_threads: int  # cores that a task may use when it is the only one
    split_bytes: int  # of a file, for one task

    @abstractmethod
    def locate(self, path: str) -> tuple[Storage, str]:
        """The storage and the resolved path."""

    @abstractmethod
    def generate(self, work: Sequence[T], task: Callable[[T], Batches], schema: pa.Schema) -> Rows:
        """A partition for each piece of work, which must be plain data."""

    @abstractmethod
    def frame(self, table: "CodedTable") -> Any:
        """A result's table as the DataFrame that this engine's users expect."""

    @abstractmethod
    def write(self, rows: Rows, path: str) -> None:
        """Parquet files in a new folder."""

    @abstractmethod
    def count_stored(self, files: Sequence[str]) -> int:
        """The rows of some Parquet files."""

    def stored_frame(self, path: str) -> Any:
        """A DataFrame that reads a folder of Parquet files when it is used, if this engine has such."""
        return None

    def near_files(self, function: Callable[[], T]) -> T:
        """Call a function where this engine's paths mean what they say. Its value must be plain data, and bounded."""
        return function()

    def scans(self, found: "InputFiles", in_doubt: bool = False) -> "FileScans | None":
        """This engine's own readers, where tasks cannot be trusted to open the files themselves."""
        return None

    def catalog_table(self, name: str, required: bool) -> "Table | None":
        if required:
            raise OptionError("A catalog table needs Spark. Leave out --engine embedded.")
        return None

    def table_of(self, data: Any) -> "Table":
        from tfi_spark.reading.formats.in_memory import MemoryTable

        return MemoryTable(self, data)

    def mllib_miner(self, snapshot: "Snapshot") -> "Miner | None":
        return None

    def joined_border(self, lattice: "Lattice", max_size: int | None, budget: int) -> "Border | None":
        return None

    def reading_errors(self) -> AbstractContextManager[None]:
        """Turns this engine's failures to read the input into `InputError`."""
        return nullcontext()


def is_spark(value: Any) -> bool:
    """Whether this is one of PySpark's objects, without importing PySpark."""
    return any(each.__module__.startswith("pyspark.") for each in type(value).__mro__)


def engine_of(engine_or_session: Any) -> Engine:
    """An engine as it is; Spark's for a session; the embedded one for None."""
    if isinstance(engine_or_session, Engine):
        return engine_or_session
    if engine_or_session is None:
        from tfi_spark.engines.embedded.engine import EmbeddedEngine

        return EmbeddedEngine()
    from tfi_spark.engines.spark.engine import SparkEngine

    return SparkEngine(engine_or_session)


def rows_of(rows_or_frame: Any) -> Rows:
    if isinstance(rows_or_frame, Rows):
        return rows_or_frame
    from tfi_spark.engines.spark.rows import SparkRows

    return SparkRows.of(engine_of(rows_or_frame.sparkSession), rows_or_frame)
