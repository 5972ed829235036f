"""What a job may ask of either back end, beyond running tasks: its DataFrames, and what only Spark can do."""

from abc import abstractmethod
from typing import Any

from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.lattice.border import Border
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.miner import Miner
from tfi_spark.output.coded_tables import CodedTable
from tfi_spark.reading.opening import ReadingEngine


class Backend(ReadingEngine):
    @abstractmethod
    def frame(self, table: CodedTable) -> Any:
        """A result's table as the DataFrame that this engine's users expect."""

    def stored_frame(self, path: str) -> Any:
        """A DataFrame that reads a folder of Parquet files when it is used, if this engine has such."""
        return None

    def mllib_miner(self, snapshot: Snapshot) -> Miner | None:
        return None

    def joined_border(self, lattice: Lattice, max_size: int | None, budget: int) -> Border | None:
        return None


def is_spark(value: Any) -> bool:
    """Whether this is one of PySpark's objects, without importing PySpark."""
    return any(each.__module__.startswith("pyspark.") for each in type(value).__mro__)
