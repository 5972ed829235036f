"""A number is taken off a name only where the amounts show that it is a quantity."""

import pytest

from tests.reading.formats.text.test_layout import read
from tfi_spark import AmbiguousInputError


@pytest.mark.parametrize(
    "text",
    [
        "Poco X3,ThinkPad X1\nPoco X5,Surface X2\nPoco X6\n",
        "poco x3,thinkpad x1\npoco x5,bmw x1\nbmw x3\n",
        "6 x 330ml Cola,4 x 440ml Beer\n12 x 330ml Cola,1 x 2l Cola\n1 x 440ml Beer\n",
        "Cola,6 x Cola\nBeer,4 x Beer,Water\n6 x Water\n",
        "Board 2 x 4,Board 2 x 6\nTile 1 x 1\n",
    ],
)
def test_models_packs_and_sizes_stay_as_typed(text):
    assert read(text * 5) == [sorted(line.split(",")) for line in text.splitlines()] * 5


@pytest.mark.parametrize(
    ("text", "baskets"),
    [
        ("1 x fig,2 x 7up\n1 x oat,3 x fig,1 x rye\n1 x kale\n", [["7up", "fig"], ["fig", "oat", "rye"], ["kale"]]),
        (
            "fig x2,oat,Poco X3\nfig,oat x2,rye x3,Board 2 x 4\nrye\n",
            [["Poco X3", "fig", "oat"], ["Board 2 x 4", "fig", "oat", "rye"], ["rye"]],
        ),
    ],
)
def test_what_is_also_bought_singly_has_a_quantity(text, baskets):
    assert read(text * 5) == baskets * 5


def test_a_notation_that_names_use_too_is_asked_about():
    text = "fig X2,oat\nfig,oat X2,rye X3\nrye\n"
    with pytest.raises(AmbiguousInputError, match="not plain whether"):
        read(text)
    assert read(text, quantities=True) == [["fig", "oat"], ["fig", "oat", "rye"], ["rye"]]
