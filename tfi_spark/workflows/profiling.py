"""The first step of every job: one pass over the input, and the checks on how it was read."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from tfi_spark.core import columns as C
from tfi_spark.core.errors import Caveat, InputError, LimitError
from tfi_spark.core.progress import Progress
from tfi_spark.counting.snapshot import Snapshot, take_snapshot
from tfi_spark.lattice.customers import MOST_CUSTOMERS
from tfi_spark.output.reporting import skipped_rows
from tfi_spark.reading.meaning.misreads import check_reading
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.naming import named_rows

MANY_GUESTS = 0.1  # of the customers


@contextmanager
def profiled(source: Source, progress: Progress | None = None, exclude: tuple[str, ...] = ()) -> Iterator[Snapshot]:
    with source.engine.reading_errors(), ExitStack() as stack:
        if source.options.labels:
            named_rows(source)  # a wrong path is refused before the long pass
        with (progress or Progress()).stage("profile", "one pass over the input"):
            snapshot = stack.enter_context(take_snapshot(source.rows, exclude=exclude))
        items, notes = snapshot.commonest, snapshot.notes
        snapshot.warnings += check_reading(source, snapshot.profile, notes, items.names, items.counts)
        if not snapshot.profile.transactions:
            skipped = "".join(
                f" Skipped {many:,} {why.replace('_', ' ')}." for why, many in skipped_rows(notes).items()
            )
            raise InputError(f"The input has no rows to mine: it holds no transactions.{skipped}")
        if notes.get(C.CUSTOMERS, 0) > MOST_CUSTOMERS:
            raise LimitError(f"There are more than {MOST_CUSTOMERS:,} customers. Mine a random sample of them.")
        snapshot.warnings += _of_guests(source, notes)
        yield snapshot


def _of_guests(source: Source, notes: Mapping[str, int]) -> list[str]:
    guests, customers = notes.get(C.GUESTS, 0), notes.get(C.CUSTOMERS, 0)
    if source.options.guests:
        return [] if source.per_customer else ["--guests has no effect without --customer-col."]
    if not guests or guests < MANY_GUESTS * customers:
        return []
    return [
        Caveat(
            f"Baskets with no customer ({guests:,}) each count as a customer, and so carry {guests / customers:.0%} of "
            "the weight. If guests come back, the promise does not cover that. Add --guests drop to leave them out, "
            "or --guests own to keep them."
        )
    ]
