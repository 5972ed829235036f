"""Run each case's contestants one after another, each in a new process, and print a table."""

import importlib.util
import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import contestants, datasets
from benchmarks.measure import Measurement, measure

COMMAND = "tfi mine command"  # the command itself, with no warm-up


@dataclass(frozen=True)
class Case:
    make: Callable[[Path, Path], Path]  # from the data folder and a scratch folder, the input
    theta: str
    contestants: tuple[str, ...]


def resample(name: str, size: int, strings: bool = False) -> Callable[[Path, Path], Path]:
    label = f"{name}-{size}{'-strings' * strings}"
    return lambda data, work: datasets.write(work / label, size, datasets.resampled(data / f"{name}.dat.gz", strings))


def generated(draw: datasets.Draw, size: int) -> Callable[[Path, Path], Path]:
    return lambda _, work: datasets.write(work / f"{draw.__name__}-{size}", size, draw)


def chess(data: Path, work: Path) -> Path:
    pq.write_table(pa.table({"items": datasets.read_fimi(data / "chess.dat.gz")}), work / "chess.parquet")
    return work / "chess.parquet"


CASES = {
    "dense": Case(resample("connect", 4_000_000), "0.9", ("mllib", "pyfim", "scan", "tfi", "tfi band")),
    "sparse": Case(resample("retail", 10_000_000), "0.002", ("mllib", "pyfim", "scan", "tfi")),
    "strings": Case(resample("retail", 2_000_000, strings=True), "0.002", ("mllib", "tfi")),
    "no-repeats": Case(generated(datasets.shop, 500_000), "0.005", ("mllib", "tfi")),
    "chess": Case(chess, "0.6", ("mllib", "tfi")),
    "rows-2m": Case(generated(datasets.shop, 2_000_000), "0.005", ("tfi, 2 GB heap",)),
    "rows-20m": Case(generated(datasets.shop, 20_000_000), "0.005", ("tfi, 2 GB heap",)),
    "wide": Case(generated(datasets.wide, 1_000_000), "0.001", ("tfi, 2 GB heap",)),
    "groceries": Case(lambda data, _: data / "groceries.csv", "0.02", ("bare count", COMMAND)),
    "vc-chess": Case(resample("chess", 2_000_000), "0.6", ("tfi vc", "tfi vc, MLlib miner")),
    "vc-retail": Case(resample("retail", 2_000_000), "0.02", ("tfi vc, cap 152",)),
}


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--work", type=click.Path(path_type=Path), help="Keep the generated inputs here, for the next run.")
@click.option("--only", multiple=True, help="Run just this contestant. May be repeated.")
def main(data: Path, cases: tuple[str, ...], work: Path | None, only: tuple[str, ...]) -> None:
    """DATA holds chess.dat.gz, connect.dat.gz, retail.dat.gz and groceries.csv. pyfim runs if it is installed."""
    print(
        "| Case | Contestant | Job, s | MLlib / it | Scans | Process, s | MLlib / it | MB: driver/JVM/worker | Notes |"
    )
    print("|---|---|--:|--:|--:|--:|--:|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        work = work or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        for name in cases or CASES:
            case = CASES[name]
            wanted = [each for each in case.contestants if not only or each in only]
            run_case(name, case.make(data, work), case.theta, wanted)


def run_case(name: str, path: Path, theta: str, wanted: list[str]) -> None:
    measured: dict[str, Measurement] = {}
    for contestant in wanted:
        if contestant == "pyfim" and not importlib.util.find_spec("fim"):
            continue
        if contestant == COMMAND:
            arguments = ["-m", "tfi_spark", "mine", str(path), "--theta", theta, "--output"]
        else:
            arguments = [contestants.__file__, contestant, str(path), theta]
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch) / "result"
            own = measured[contestant] = measure([sys.executable, *arguments, str(output)])
            mllib, scan = measured.get("mllib"), measured.get("scan")
            cells = [
                *(name, contestant, f"{own.seconds:.1f}"),
                f"{mllib.seconds / own.seconds:.2f}" if mllib else "",
                f"{own.seconds / scan.seconds:.1f}" if scan else "",
                f"{own.wall:.1f}",
                f"{mllib.wall / own.wall:.2f}" if mllib else "",
                f"{own.driver_mb}/{own.jvm_mb}/{own.worker_mb}",
                notes(output) if contestant.startswith("tfi") else "",
            ]
        print("|", " | ".join(cells), "|", flush=True)


def notes(output: Path) -> str:
    report = json.loads((output / "report.json").read_text())
    stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in report["timings"].items())
    return f"{report['method']}, {report['itemsets']:,} itemsets; {stages}"


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
