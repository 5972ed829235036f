"""Take an input as the ground truth, and score each method over many resamples of it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from statistics import fmean

import pyarrow.compute as pc
from pyspark.sql import functions as F

from tfi_spark.arrays import pack, unpack
from tfi_spark.errors import LimitError
from tfi_spark.experiments.simulation import Outcome, Run, Simulation
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.search import Search
from tfi_spark.options import EvaluateOptions
from tfi_spark.pipeline import profiled
from tfi_spark.progress import Progress
from tfi_spark.reading.source import Source
from tfi_spark.stages.encoding import Block
from tfi_spark.stages.workers import Batches, cells, map_batches, one_row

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


def evaluate_source(source: Source, options: EvaluateOptions) -> Evaluation:
    if options.runs > MOST_RUNS:
        raise LimitError(f"At most {MOST_RUNS:,} runs can be made at once. Lower --runs.")
    progress = Progress()
    with profiled(source, progress) as snapshot:
        if snapshot.profile.transactions + snapshot.profile.occurrences > GROUND_TRUTH_LIMIT:
            raise LimitError(
                f"A ground truth may have at most {GROUND_TRUTH_LIMIT:,} baskets and item occurrences together. "
                "Make a smaller one with tfi sample."
            )
        names, _ = snapshot.frequent_items(Search(1, None, GROUND_TRUTH_LIMIT))
        tasks = min(options.runs, snapshot.task_slots)
        copies = snapshot.blocks.withColumn("task", F.explode(F.sequence(F.lit(0), F.lit(tasks - 1))))
        simulate = partial(_simulate, pack(names), options, tasks)
        with progress.stage("simulate", f"{options.runs} resamples of {options.size:,}"):
            rows = map_batches(
                copies.repartitionByRange(tasks, "task"), simulate, "checksum long, run string"
            ).collect()
        for row in rows:
            snapshot.verify(row.checksum)
    return summarise([_run_from_json(row.run) for row in rows], options)


def summarise(runs: Sequence[Run], options: EvaluateOptions) -> Evaluation:
    tfis, scores = runs[0].tfis, {}
    for method in options.methods:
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
    return Evaluation(tfis, scores, found / tfis if tfis else 1)


def _simulate(packed_names: bytes, options: EvaluateOptions, tasks: int, batches: Batches) -> Batches:
    (names,) = unpack(packed_names)
    own_tasks: dict[int, None] = {}
    blocks, checksum = [], 0
    for task, own, data in cells(batches, "task", "checksum", "data"):
        own_tasks[task] = None
        if task == next(iter(own_tasks)):  # one copy of the blocks serves all tasks in this partition
            blocks.append(Block.unpack(data).coded_by(names))
            checksum += own
    simulation = Simulation(_in_canonical_order(Baskets.concatenate(blocks).merged()), len(names), options)
    for run in (run for task in own_tasks for run in range(task, options.runs, tasks)):
        yield one_row(checksum=checksum, run=json.dumps(asdict(simulation.run(run))))


def _in_canonical_order(baskets: Baskets) -> Baskets:
    """So that a seed gives the same draws however the input was partitioned."""
    return baskets.take(pc.sort_indices(baskets.as_bytes()).to_numpy().astype(int))


def _run_from_json(text: str) -> Run:
    run = json.loads(text)
    outcomes = {method: Outcome(**outcome) for method, outcome in run["outcomes"].items()}
    return Run(
        run["tfis"], outcomes, run["safe_count"], {int(count): many for count, many in run["tfi_counts"].items()}
    )
