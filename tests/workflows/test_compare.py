from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tfi_spark
from tests.examples import frame, rows

STORED = Path(__file__).parents[1] / "fixtures" / "result-v1"


def baskets(**counts):
    """A thousand, each with every item whose count it is under."""
    return [[item for item, many in counts.items() if at < many] for at in range(1000)]


def verdicts(comparison):
    changes = {"".join(row["items"]): row["change"] for row in rows(comparison.changes)}
    return changes, {"".join(row["items"]): row["listed_in"] for row in rows(comparison.not_comparable)}


OLD, NEW = baskets(a=900, b=600, c=500, d=280, e=10), baskets(a=880, b=800, c=20, d=200, e=450)


def test_an_itemset_changed_when_its_limits_do_not_overlap_listed_or_not():
    old, new = (tfi_spark.mine(each, 0.2, max_size=1, method="band") for each in (OLD, NEW))
    found = tfi_spark.compare(old, new)
    assert verdicts(found) == ({"b": "rose", "c": "fell", "e": "rose"}, {})
    assert (found.report.no_verdict, found.report.probability) == (2, 0.8)
    (fell,) = [row for row in rows(found.changes) if row["change"] == "fell"]
    assert fell["new_low"] == 0 < (new.report.min_count - 1) / 1000 < fell["new_high"] < fell["old_low"]
    assert verdicts(tfi_spark.compare(new, old))[0] == {"b": "fell", "c": "rose", "e": "fell"}


@pytest.mark.parametrize(
    ("options", "hidden"),
    [
        ({"exclude": "b"}, {"b", "ab"}),
        ({"min_size": 2}, {"a", "b"}),
        ({"max_size": 1}, {"ab"}),
        ({"keep": "maximal"}, {"a", "b"}),
    ],
)
def test_what_an_option_hides_is_not_comparable(options, hidden):
    same = baskets(a=900, b=600)
    assert verdicts(tfi_spark.compare(tfi_spark.mine(same, 0.2), tfi_spark.mine(same, 0.2, **options))) == (
        {},
        dict.fromkeys(hidden, "old"),
    )


def by_customer(lists):
    return tfi_spark.mine(pd.DataFrame({"items": lists, "who": range(1000)}), 0.2, max_size=1, customer_col="who")


def test_per_customer_only_what_both_list_is_compared():
    assert verdicts(tfi_spark.compare(by_customer(OLD), by_customer(NEW))) == (
        {"b": "rose"},
        {"c": "old", "d": "old", "e": "new"},
    )


def test_results_that_measure_different_things_or_have_no_intervals_are_refused():
    with pytest.raises(tfi_spark.InputError, match="do not measure the same thing"):
        tfi_spark.compare(tfi_spark.mine(OLD, 0.2), by_customer(NEW))
    with pytest.raises(tfi_spark.InputError, match="new result has no intervals"):
        tfi_spark.compare(tfi_spark.mine(OLD, 0.2), tfi_spark.mine(NEW, 0.2, method="none"))


def test_a_result_of_format_version_1_compares_on_either_engine(spark, tmp_path):
    new = tfi_spark.mine(frame(spark, baskets(tea=900, milk=500)), 0.2)
    new.write(tmp_path / "new")
    on_spark = tfi_spark.compare(STORED, new)
    assert verdicts(on_spark) == verdicts(tfi_spark.compare(STORED, tmp_path / "new")) == ({"tea": "rose"}, {})
    on_spark.write(tmp_path / "out")
    assert rows(spark.read.parquet(str(tmp_path / "out" / "changes"))) == rows(on_spark.changes)


def test_numbers_compare_with_the_same_read_from_text_and_empty_results_compare():
    old, new = tfi_spark.mine([[9, 10]] * 500 + [[]] * 500, 0.2), tfi_spark.mine([["10", "9"]] * 500 + [[]] * 500, 0.2)
    assert (verdicts(tfi_spark.compare(old, new)), tfi_spark.compare(old, new).report.no_verdict) == (({}, {}), 3)
    empty = tfi_spark.mine([["x"]] + [[]] * 999, 0.2)
    assert (verdicts(tfi_spark.compare(empty, empty)), tfi_spark.compare(new, empty).report.fell) == (({}, {}), 3)


def test_two_samples_of_one_distribution_seldom_give_a_verdict_where_a_naive_test_always_does():
    rng, truth, ours, naive = np.random.default_rng(0), np.linspace(0.03, 0.3, 80), 0, 0
    for _ in range(40):
        samples = [pd.DataFrame(rng.random((size, 80)) < truth).add_prefix("p") for size in (1500, 4000)]
        old, new = (tfi_spark.mine(each, 0.1, max_size=1, method="band", format="onehot") for each in samples)
        found = tfi_spark.compare(old, new).report
        assert found.no_verdict > 40
        ours += found.rose + found.fell > 0
        naive += (
            abs(samples[0].mean() - samples[1].mean()) > 1.96 * np.sqrt(truth * (1 - truth) * (1 / 1500 + 1 / 4000))
        ).any()
    assert ours <= 40 * (1 - found.probability) < 30 < naive
