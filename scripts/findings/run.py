"""Print the two tables about findings in docs/evidence.md."""

import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

import tfi_spark
from findings import holdout, simulations


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    """DATA holds The Complete Journey's transactions.parquet and products.parquet."""
    warnings.simplefilter("ignore", tfi_spark.TfiWarning)
    sales, products = (pd.read_parquet(data / f"{name}.parquet") for name in ("transactions", "products"))
    print("| Items | Ranked by | Top 100 | Its median baskets | Top 1,000 | Its median baskets |")
    print("|---|---|--:|--:|--:|--:|")
    for item in ("product_id", "product_type"):
        for row in holdout.rows(sales.merge(products, on="product_id", how="left"), item):
            print("|", " | ".join(row), "|", flush=True)
    print("\n| Simulation | Runs | With an error | Median errors |\n|---|--:|--:|--:|")
    for simulation, runs in simulations.RUNS.items():
        errors = np.array([simulation(np.random.default_rng(run)) for run in range(runs)])
        print(f"| {simulation.__name__} | {runs} | {(errors > 0).sum()} | {np.median(errors):g} |", flush=True)


if __name__ == "__main__":
    main(prog_name="scripts/check-findings")
