"""The paper's experiments, through `tfi_spark.evaluate`. Markdown goes to standard output."""

import os
from pathlib import Path

import click
from pyspark.sql import DataFrame, SparkSession

import tfi_spark
from paper import plots
from paper.published import PLAIN_MINING, RECALL
from tfi_spark.core.options import SessionOptions
from tfi_spark.engines.spark.session import spark_session
from tfi_spark.experiments.evaluation import Evaluation

SIZE, DELTA = 20_000_000, 0.1
METHODS = ("chernoff", "vc", "band", "none")
CURVES = {"chess": 0.8, "connect": 0.95, "retail": 0.01}
CURVE_SIZES = (10**4, 10**5, 10**6, 10**7)


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--runs", default=20, show_default=True)
@click.option("--plots", "folder", default=".", type=click.Path(file_okay=False, path_type=Path), help="Where to draw.")
def main(data: Path, runs: int, folder: Path) -> None:
    """DATA holds NAME.dat or NAME.dat.gz for any of accidents, BMS-POS, chess, connect, kosarak, pumsb_star, retail."""
    files = {name: path for name in RECALL for path in data.glob(f"{name}.dat*")}
    if not files:
        raise click.UsageError(f"None of the paper's data sets is in {data}.")
    capped: plots.Curves = {}
    curves: plots.Curves = {}
    # One task per core: each task mines the ground truth once, for all of its runs.
    with spark_session(SessionOptions(conf={"spark.sql.shuffle.partitions": str(os.cpu_count())})) as spark:
        print("Table 2: recall, ours (the paper's)")
        heading(
            "Data", "theta", "TFIs", "chernoff", "vc", "chernoff, cap", "vc, cap", "band", "Runs with a false positive"
        )
        for name, path in files.items():
            baskets, cap = ground_truth(spark, path)
            for theta, published in RECALL[name].items():
                plain = evaluate(baskets, theta, SIZE, runs, methods=METHODS[:2])
                found = capped.setdefault(name, {})[theta] = evaluate(
                    baskets, theta, SIZE, runs, max_transaction_length=cap
                )
                scores = [each.scores[method] for each in (plain, found) for method in METHODS[:2]]
                cells = [
                    f"{f'{ours.recall:.3f}' if ours.runs else '-'} ({f'{theirs:.3f}' if theirs else '-'})"
                    for ours, theirs in zip(scores, published, strict=True)
                ]
                worst = max(score.false_positive_runs for score in (*scores, found.scores["band"]))
                row(name, theta, f"{found.tfis:,}", *cells, f"{found.scores['band'].recall:.3f}", f"{worst * runs:.0f}")
            for size in CURVE_SIZES if name in CURVES else ():
                curve = curves.setdefault(f"{name}, theta {CURVES[name]}", {})
                curve[size] = evaluate(baskets, CURVES[name], size, runs, max_transaction_length=cap)
    print_summaries(capped, curves)
    folder.mkdir(parents=True, exist_ok=True)
    plots.recall_by_theta(capped, folder / "recall-by-theta.png")
    if curves:
        plots.recall_by_size(curves, folder / "recall-by-size.png")


def ground_truth(spark: SparkSession, path: Path) -> tuple[DataFrame, int]:
    """The baskets, and the paper's length cap: twice the longest."""
    baskets = tfi_spark.read_transactions(spark, path, format="fimi").localCheckpoint()
    return baskets, 2 * tfi_spark.profile_transactions(baskets).longest


def evaluate(baskets: DataFrame, theta: float, size: int, runs: int, **options: object) -> Evaluation:
    return tfi_spark.evaluate(baskets, theta, size, **{"runs": runs, "delta": DELTA, "methods": METHODS, **options})


def print_summaries(capped: plots.Curves, curves: plots.Curves) -> None:
    print("\nTable 1: plain mining, ours (the paper's)")
    heading("Data", "theta", "TFIs", "Runs with false positives", "Runs with false negatives")
    for name, rows in capped.items():
        theta, positives, negatives = PLAIN_MINING[name]
        score = rows[theta].scores["none"]
        cells = (
            f"{score.false_positive_runs:.0%} ({positives:.0%})",
            f"{score.false_negative_runs:.0%} ({negatives:.0%})",
        )
        row(name, theta, f"{rows[theta].tfis:,}", *cells)
    print("\nRecall against n, with the cap")
    heading("Data", "n", *METHODS[:3], "Best fixed threshold", "Runs with a false positive")
    for name, rows in curves.items():
        for size, found in rows.items():
            scores = [found.scores[method] for method in METHODS[:3]]
            recalls = (f"{score.recall:.3f}" if score.runs else "-" for score in scores)
            worst = max(score.false_positive_runs for score in scores)
            row(name, f"{size:,}", *recalls, f"{found.best_fixed_recall:.3f}", f"{worst:.0%}")


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---" + "|--:" * (len(names) - 1) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(prog_name="scripts/reproduce-paper")
