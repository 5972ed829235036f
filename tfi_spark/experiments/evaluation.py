"""Take an input as the ground truth, and score each method over many resamples of it."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from statistics import fmean

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.arrays import Batches, cells, offsets_of, one_row, pack, row_sums, unpack
from tfi_spark.core.engine import DATA
from tfi_spark.core.errors import LimitError
from tfi_spark.core.hashing import hashes, mixed
from tfi_spark.core.options import METHODS, EvaluateOptions
from tfi_spark.core.progress import Progress, log
from tfi_spark.experiments.customers import CustomerSimulation
from tfi_spark.experiments.simulation import Outcome, Run, Simulation
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.blocks import Block
from tfi_spark.lattice.customers import Customers
from tfi_spark.lattice.search import Search
from tfi_spark.methods.catalog import PER_CUSTOMER, check_method
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.profiling import profiled

GROUND_TRUTH_LIMIT = 20_000_000  # baskets plus item occurrences; each task holds the whole ground truth
MOST_RUNS = 10_000  # the driver collects a small histogram for each


@dataclass(frozen=True)
class Score:
    """Means over the runs. A run in which the method cannot work counts as reporting nothing."""

    recall: float
    precision: float
    false_positive_runs: float  # the share of runs with at least one
    false_negative_runs: float
    runs: int  # in which the method could work


@dataclass(frozen=True)
class Evaluation:
    tfis: int
    scores: dict[str, Score]
    best_fixed_recall: float  # of the lowest fixed threshold with a false positive in at most delta of the runs
    customer_tfis: int | None = None  # where customers are drawn; the other figures here are then per basket


def evaluate_source(source: Source, options: EvaluateOptions) -> Evaluation:
    if options.runs > MOST_RUNS:
        raise LimitError(f"At most {MOST_RUNS:,} runs can be made at once. Lower --runs.")
    if source.per_customer and options.methods == METHODS:
        options = replace(options, methods=("shares", "band"))
    if "shares" in options.methods:
        check_method("shares", "bitmap", source.per_customer)
    progress = Progress()
    with profiled(source, progress) as snapshot:
        if snapshot.profile.transactions + snapshot.profile.occurrences > GROUND_TRUTH_LIMIT:
            raise LimitError(
                f"A ground truth may have at most {GROUND_TRUTH_LIMIT:,} baskets and item occurrences together. "
                "Make a smaller one with tfi sample."
            )
        names, _ = snapshot.frequent_items(Search(1, None, GROUND_TRUTH_LIMIT))
        for warning in snapshot.warnings:
            log.warning(warning)
        tasks = min(options.runs, snapshot.task_slots if snapshot.engine.is_remote else snapshot.engine.task_threads)
        copies = snapshot.blocks.map(
            partial(_copies, tasks), pa.schema({"task": pa.int64(), "checksum": pa.int64(), DATA: pa.binary()})
        )
        simulate, schema = (
            partial(_simulate, pack(names), options, tasks),
            pa.schema({"checksum": pa.int64(), "run": pa.binary()}),
        )
        with progress.stage("simulate", f"{options.runs} resamples of {options.size:,}"):
            # More partitions than tasks, so that two of them seldom fall into one.
            rows = copies.grouped("task", tasks=4 * tasks).map(simulate, schema).collect().to_pylist()
        for row in rows:
            snapshot.verify(row["checksum"])
    return summarise([_run_from_json(row["run"]) for row in rows], options)


def summarise(runs: Sequence[Run], options: EvaluateOptions) -> Evaluation:
    scores, by_customer = {}, runs[0].customer_tfis
    for method in options.methods:
        tfis = by_customer if by_customer is not None and method in PER_CUSTOMER else runs[0].tfis
        outcomes = [run.outcomes.get(method, Outcome(options.size + 1, 0, 0)) for run in runs]
        scores[method] = Score(
            recall=fmean(each.true / tfis if tfis else 1 for each in outcomes),
            precision=fmean(each.true / (each.true + each.false) if each.false else 1 for each in outcomes),
            false_positive_runs=fmean(each.false > 0 for each in outcomes),
            false_negative_runs=fmean(each.true < tfis for each in outcomes),
            runs=sum(method in run.outcomes for run in runs),
        )
    best = sorted(run.safe_count for run in runs)[-1 - int(options.delta * len(runs))]
    found = fmean(sum(many for count, many in run.tfi_counts.items() if count >= best) for run in runs)
    return Evaluation(runs[0].tfis, scores, found / runs[0].tfis if runs[0].tfis else 1, by_customer)


def _copies(tasks: int, batches: Batches) -> Batches:
    for checksum, data in cells(batches, "checksum", DATA):
        yield from (one_row(task=task, checksum=checksum, data=data) for task in range(tasks))


def _simulate(packed_names: bytes, options: EvaluateOptions, tasks: int, batches: Batches) -> Batches:
    (names,) = unpack(packed_names)
    own_tasks: dict[int, None] = {}
    blocks, checksum = [], 0
    for task, own, data in cells(batches, "task", "checksum", "data"):
        own_tasks[task] = None
        if task == next(iter(own_tasks)):  # one copy of the blocks serves all tasks in this partition
            blocks.append(Block.unpack(data))
            checksum += own
    if not blocks:
        return
    simulation: Simulation | CustomerSimulation
    if blocks[0].sizes is None:
        baskets = Baskets.concatenate([block.coded_by(names) for block in blocks])
        simulation = Simulation(_in_canonical_order(baskets.merged()), len(names), options)
    else:
        simulation = CustomerSimulation(_population(blocks, names), len(names), options)
    for run in (run for task in own_tasks for run in range(task, options.runs, tasks)):
        yield one_row(checksum=checksum, run=json.dumps(asdict(simulation.run(run))).encode())


def _in_canonical_order(baskets: Baskets) -> Baskets:
    """So that a seed gives the same draws however the input was partitioned."""
    return baskets.take(pc.sort_indices(baskets.as_bytes()).to_numpy().astype(int))


def _population(blocks: list[Block], names: pa.Array) -> Customers:
    """With the parts of a large customer joined again, and in an order that the partitioning has no say in."""
    groups: dict[object, list[Block]] = defaultdict(list)
    for block in blocks:
        groups[block.part_of].append(block)
    baskets = Baskets.concatenate([block.coded_by(names) for group in groups.values() for block in group])
    sizes = np.concatenate(
        [
            [key[1]] if isinstance(key, tuple) else np.concatenate([each.sizes for each in group])
            for key, group in groups.items()
        ]
    )
    of_customer = row_sums(
        mixed(baskets.sums(hashes(names)) + np.uint64(1)),
        offsets_of(sizes),
        np.uint64,
    )
    return Customers(baskets, sizes, np.ones(len(sizes), np.int64)).take(np.argsort(of_customer))


def _run_from_json(text: bytes) -> Run:
    run = json.loads(text)
    outcomes = {method: Outcome(**outcome) for method, outcome in run["outcomes"].items()}
    counts = {int(count): many for count, many in run["tfi_counts"].items()}
    return Run(run["tfis"], outcomes, run["safe_count"], counts, run["customer_tfis"])
