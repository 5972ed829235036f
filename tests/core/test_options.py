from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfi_spark import OptionError
from tfi_spark.core.options import MineOptions, ReadOptions, parse_all


@pytest.mark.parametrize("typed", ["0.07", 0.07, "7%", " 7 %", "7e-2"])
def test_theta_is_exact(typed):
    assert MineOptions.parse({"theta": typed}).theta == Fraction(7, 100)


@given(st.integers(1, 10**7), st.integers(0, 10**7))
def test_a_float_is_read_as_the_fraction_that_made_it(numerator, more):
    assert MineOptions.parse({"theta": numerator / (numerator + more)}).theta == Fraction(numerator, numerator + more)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"theta": None, "method": "vc"}, "--theta is required with --method vc"),
        ({"top": 5}, "not both"),
        ({"method": "witness", "undecided": True}, "witness does not"),
        ({"theta": 0}, "above 0"),
        ({"theta": 20}, "write 20%"),
        ({"theta": "nan"}, "must be a number"),
        ({"theta": True}, "must be a number"),
        ({"delta": 1}, "below 1"),
        ({"max_size": 0}, "--max-size"),
        ({"max_size": 1.5}, "whole number"),
        ({"method": "fast"}, "one of auto, vc"),
        ({"rules": "yes"}, "true or false"),
        ({"method": "none", "undecided": True}, "needs a guarantee"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"delimiter": ";;"}, "one character"),
        ({"items_col": "a", "item_col": "b"}, "not both"),
        ({"min_lift": 2}, "Add --rules"),
        ({"min_size": 3, "max_size": 2}, "nothing could be listed"),
        ({"max_sise": 2}, "Did you mean 'max_size'"),
        ({"minSupport": 0.1}, "Did you mean 'theta'"),
    ],
)
def test_a_bad_option_is_named(given, message):
    with pytest.raises(OptionError, match=message):
        parse_all({"theta": 0.1, **given}, MineOptions, ReadOptions)


@pytest.mark.parametrize("typed", ["a,b", ["a", "b"]])
def test_id_col_takes_a_name_or_a_list(typed):
    assert ReadOptions.parse({"id_col": typed}).id_col == ("a", "b")
