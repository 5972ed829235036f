from collections import Counter

import pandas as pd
import pytest

import tfi_spark
from tests import brute_force
from tests.examples import coded, counts, frame, random_baskets
from tfi_spark.core.options import EvaluateOptions
from tfi_spark.counting import encoding
from tfi_spark.engines.choice import engine_of
from tfi_spark.experiments import demo, resampling
from tfi_spark.experiments.evaluation import Score, summarise
from tfi_spark.experiments.simulation import Outcome, Run, Simulation


def test_a_sample_has_the_exact_size_follows_the_input_and_repeats_with_its_seed(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 20)
    monkeypatch.setattr(resampling, "_DRAWS_PER_TASK", 4000)
    base, drawn = [[1, 2]] * 70 + [[3]] * 20 + [[]] * 10 + [None], []
    for seed in (1, 1, 2):
        tfi_spark.sample(base, tmp_path / "sample", 10_001, seed=seed, overwrite=True, engine=engine)
        drawn.append(Counter(map(tuple, tfi_spark.read_transactions(tmp_path / "sample")["items"])))
    assert drawn[0] == drawn[1] != drawn[2]
    assert drawn[2].total() == 10_001
    assert drawn[2] == pytest.approx({(1, 2): 7000, (3,): 2000, (): 1000}, abs=180)


def test_a_simulated_run_equals_the_spark_job_on_the_same_draws(spark):
    base = random_baskets(2, size=60)
    simulation = Simulation(coded(base).merged(), 9, EvaluateOptions.parse({"theta": 0.21, "size": 5000}))
    draws = simulation.draw(0)
    rows = [draws.slice(at, at + 1).codes.tolist() for at, weight in enumerate(draws.weights) for _ in range(weight)]
    truth, outcomes = brute_force.frequent(base, 13), simulation.run(0).outcomes
    for method in ("vc", "band", "none"):
        result = tfi_spark.mine(frame(spark, rows), 0.21, method=method)
        reported = counts(result.itemsets).keys()
        assert outcomes[method] == Outcome(
            result.report.min_count, len(reported & truth.keys()), len(reported - truth.keys())
        )


def test_scores_are_means_over_the_runs():
    runs = [
        Run(4, {"none": Outcome(10, 4, 1)}, 13, {11: 1, 12: 1, 20: 2}),
        Run(4, {"none": Outcome(10, 3, 0)}, 10, {9: 1, 13: 3}),
    ]
    evaluation = summarise(runs, EvaluateOptions.parse({"theta": 0.1, "size": 100, "methods": "none,vc"}))
    assert evaluation.scores == {"none": Score(7 / 8, 0.9, 0.5, 0.5, 2), "vc": Score(0, 1, 0, 1, 0)}
    assert evaluation.best_fixed_recall == 5 / 8


def test_evaluation_shows_plain_minings_false_positives_and_ignores_partitioning(spark):
    base = frame(spark, [[0, 1]] * 500 + [[2]] * 199 + [[3]] * 199 + [[]] * 102)
    evaluation = tfi_spark.evaluate(base, 0.2, 3000, runs=20)
    assert evaluation == tfi_spark.evaluate(base.repartition(5), 0.2, 3000, runs=20)
    assert evaluation == tfi_spark.evaluate([row["items"] for row in base.collect()], 0.2, 3000, runs=20)
    assert (evaluation.tfis, evaluation.scores["band"].recall) == (3, 1)
    assert evaluation.scores["none"].false_positive_runs > 0.5 > 0.1 >= evaluation.scores["band"].false_positive_runs


def test_the_demos_data_follows_its_stated_truth(spark):
    result = tfi_spark.mine(demo.shop_rows(engine_of(spark), 60_000, 0).as_frame(), 0.01, method="band")
    for row in result.itemsets.collect():
        assert row.support_low <= demo.true_frequency(row["items"]) <= row.support_high
    assert demo.true_itemsets() < counts(result.itemsets).keys()


def test_drawing_customers_shows_band_failing_and_shares_not(spark, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 100)  # so that each regular is in several blocks
    regulars = [(f"r{at}", [0, 1 + at]) for at in range(10) for _ in range(100)]
    table = pd.DataFrame([*regulars, *((f"c{at}", [0] * (at % 2)) for at in range(1100))], columns=["who", "items"])
    here, there = (
        tfi_spark.evaluate(table, 0.05, 1110, runs=10, customer_col="who", engine=each)
        for each in ("embedded", "spark")
    )
    assert (here, list(here.scores), here.tfis, here.customer_tfis) == (there, ["shares", "band"], 1, 1)
    assert here.scores["shares"] == Score(1, 1, 0, 0, 10)
    assert here.scores["band"].false_positive_runs > 0.5
