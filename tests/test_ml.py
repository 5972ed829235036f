import pytest
from chispa import assert_df_equality
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.fpm import FPGrowth
from pyspark.sql import functions as F

from tests.examples import counts, frame
from tfi_spark import OptionError
from tfi_spark.ml import TrueFrequentItemsets

BASKETS = [["tea"], ["tea", "sugar"], ["jam", "unseen"], [], None]


def rounded(rules):
    lists = [F.array_sort(name).alias(name) for name in ("antecedent", "consequent")]
    return rules.select(*lists, *(F.round(name, 9).alias(name) for name in ("confidence", "lift", "support")))


def predicted(model, baskets):
    return [sorted(row[-1]) for row in model.transform(baskets).collect()]


def test_without_the_guarantee_it_is_fpgrowth(spark, shop):
    theirs = FPGrowth(minSupport=0.15, minConfidence=0.55).fit(shop)
    ours = TrueFrequentItemsets(minSupport=0.15, minConfidence=0.55, method="none").fit(shop)
    assert ours.freqItemsets.dtypes == theirs.freqItemsets.dtypes
    assert counts(ours.freqItemsets) == counts(theirs.freqItemsets)
    assert sorted(rounded(ours.associationRules).collect()) == sorted(rounded(theirs.associationRules).collect())
    assert predicted(ours, frame(spark, BASKETS)) == predicted(theirs, frame(spark, BASKETS))


def test_it_works_in_a_pipeline_and_survives_saving(spark, shop, shop_result, tmp_path):
    estimator = TrueFrequentItemsets(itemsCol="cart", predictionCol="next").setMinSupport(0.1).setMinConfidence(0.6)
    path, baskets = str(tmp_path / "model"), frame(spark, BASKETS).toDF("cart")
    Pipeline(stages=[estimator]).fit(shop.toDF("cart")).save(path)
    loaded = PipelineModel.load(path)
    loaded.write().overwrite().save(path)
    model = PipelineModel.load(path).stages[0]
    assert_df_equality(model.associationRules, shop_result.rules)
    assert model.transform(baskets).columns == ["cart", "next"]
    assert predicted(model, baskets) == [["sugar"], [], [], [], []]
    assert predicted(model.copy().setMinConfidence(1.0), baskets) == [[]] * 5


def test_the_estimator_saves_its_parameters(spark, tmp_path):
    TrueFrequentItemsets(minSupport=0.02, delta=0.01).save(str(tmp_path / "estimator"))
    loaded = TrueFrequentItemsets.load(str(tmp_path / "estimator"))
    assert (loaded.getMinSupport(), loaded.getDelta(), loaded.getMinConfidence()) == (0.02, 0.01, 0.8)


def test_a_mistyped_parameter_is_named():
    with pytest.raises(OptionError, match="Did you mean 'minConfidence'"):
        TrueFrequentItemsets(minConfidense=0.5)
