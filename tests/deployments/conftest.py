import os
from pathlib import Path

import pytest

from tests.deployments.processes import ROOT, TEST_TOOLS, new_environment, run
from tests.deployments.scheduler import Airflow
from tests.examples import memory_miner, mined_counts, random_baskets
from tfi_spark.core.options import SearchOptions
from tfi_spark.methods.catalog import FOR_BASKETS
from tfi_spark.methods.job import Job


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(ROOT / "scripts" / "package", "--no-environment", DIST=folder)
    return folder


@pytest.fixture(scope="session")
def packed(tmp_path_factory):
    """As `dist`, with the packed environment. DIST may name a folder in which scripts/package has built it."""
    if "DIST" in os.environ:
        return Path(os.environ["DIST"]).resolve()
    folder = tmp_path_factory.mktemp("packed")
    run(ROOT / "scripts" / "package", DIST=folder)
    return folder


@pytest.fixture(scope="session")
def airflow(tmp_path_factory):
    return Airflow(tmp_path_factory.mktemp("airflow"))


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A CSV file, and what mining it at theta 0.01 must give, worked out without Spark."""
    path, baskets = tmp_path_factory.mktemp("small") / "baskets.csv", list(filter(None, random_baskets(7, size=5000)))
    path.write_text("".join(",".join(map(str, basket)) + "\n" for basket in baskets))
    miner = memory_miner(baskets)
    found = FOR_BASKETS["auto"](Job(miner.profile, miner, SearchOptions.parse({"theta": 0.01})))
    every = mined_counts(found.mined).items()
    return path, {frozenset(map(str, itemset)): count for itemset, count in every if count >= found.min_count}


@pytest.fixture(scope="session")
def spark_3(dist, tmp_path_factory):
    # Spark 3.5 imports distutils, which setuptools supplies from Python 3.12 on.
    return new_environment(
        tmp_path_factory.mktemp("spark3"), *dist.glob("*.whl"), "pyspark==3.5.*", "setuptools", *TEST_TOOLS
    )
