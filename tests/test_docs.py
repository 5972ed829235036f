import re
from pathlib import Path

import pytest

from tests.examples import shop_baskets
from tests.reading.formats.text.test_layout import as_text

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run(spark, tmp_path):
    (tmp_path / "baskets.csv").write_text(as_text(shop_baskets()))
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "usage.md").read_text("utf-8"), re.DOTALL))
    names = {"spark": spark}
    exec(re.sub(r'"(baskets\.csv|result)"', rf'"{tmp_path}/\1"', code), names)
    assert names["stored"].itemsets.count() == names["result"].report.itemsets > 0
    assert names["model"].associationRules.count() > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
