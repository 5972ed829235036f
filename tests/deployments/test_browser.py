"""The pages, in Chromium."""

import random
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import tfi_spark

pytestmark = pytest.mark.deployment

NASTY = '</script><img src=x onerror="document.title=1">'
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def baskets(tea=0.3):
    rng, groups = random.Random(1), {("Café", "sugar"): 0.3, (NASTY, "salt, coarse"): 0.2, ("tea",): tea, ("bag",): 0.9}
    groups |= {("close",): 0.0205, **{(f"item {at}",): 0.33 for at in range(26)}}
    return [[item for group, share in groups.items() if rng.random() < share for item in group] for _ in range(20_000)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    options = {"rules": True, "min_confidence": 0.9, "undecided": True, "exclude": "bag"}
    tfi_spark.mine(baskets(), 0.02, max_size=2, **options).write(folder / "pairs")
    tfi_spark.mine(baskets(0.5), 0.02, max_size=3, **options).write(folder / "triples")
    tfi_spark.compare(folder / "pairs", folder / "triples").write(folder / "changes")
    herbs = [f"herb {at}" for at in range(6)]
    north, south = [herbs, ["Café", "sugar"], [NASTY, "salt, coarse"], ["tea"]], [["tea", "sugar"], ["jam"], ["ham"]]
    stores = {"items": (north + south) * 100, "store": (["north"] * 4 + [NASTY] * 3) * 100}
    tfi_spark.rules(pd.DataFrame(stores), by="store").write(folder / "findings")
    sets = [[f"set {at} part {part}" for part in range(5)] for at in range(500)]
    tfi_spark.rules(sets * 12, top=10_000, max_size=2).write(folder / "many")
    return folder


@pytest.fixture(scope="module")
def opened(folder):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "These checks need Chromium on PATH."
    with sync_playwright() as playwright:
        browser, troubles = playwright.chromium.launch(executable_path=chromium, args=OFFLINE), []

        def open_page(name, **context):
            page = browser.new_context(**context).new_page()
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: troubles.append(message.text))
            page.on("request", lambda request: request.url.endswith("report.html") or troubles.append(request.url))
            page.goto((folder / name / "report.html").as_uri())
            return page

        yield open_page
        browser.close()
    assert troubles == []


def shown(page, table):
    return page.locator(f"#{table} tbody tr:visible").evaluate_all(
        "rows => rows.map(row => [...row.querySelectorAll('b')].map(b => b.textContent))"
    )


def test_search_filters_and_sorting_over_thousands_of_rows(opened):
    page = opened("triples")
    assert (len(shown(page, "itemsets")), "first 3,000 of" in page.inner_text("#itemsets")) == (20, True)
    page.fill("[name=search]", "cafe, SUG")
    assert all({"Café", "sugar"} <= set(row) for row in shown(page, "itemsets") + shown(page, "rules"))
    page.fill("[name=most]", "2")
    assert shown(page, "itemsets") == [["Café", "sugar"]]
    page.fill("[name=search]", "")
    page.fill("[name=lift]", "4")
    assert [set(row) for row in shown(page, "associations")] == [{NASTY, "salt, coarse"}]
    page.fill("[name=most]", "1")
    page.click("#itemsets th >> text=Support")
    assert shown(page, "itemsets")[0] == ["tea"]
    page.click("#itemsets th >> text=Support")
    assert shown(page, "itemsets")[0] == [NASTY]
    page.check("#all-itemsets")
    assert len(shown(page, "itemsets")) > 25


@pytest.mark.parametrize(
    ("items", "answer"),
    [
        (["cafe, sugar"], "It is listed"),
        (["close"], "It is undecided"),
        (["close", "salt, coarse"], "It is ruled out: with probability at least 95%, its true frequency is below 2%"),
        (["bag"], "--exclude"),
        (["tea", "sugar", "Café"], "--max-size"),
        (["<b>tee"], "{<b>tee} One of these names is in neither list"),
    ],
)
def test_why_an_itemset_is_not_listed(opened, items, answer):
    page = opened("pairs")
    for item in items:
        page.fill("#why input", item)
        page.press("#why input", "Enter")
    assert answer in page.inner_text("#why [role=status]")


@pytest.mark.parametrize("scripts", [True, False])
@pytest.mark.parametrize(("name", "table"), [("pairs", "itemsets"), ("changes", "rose")])
def test_it_fits_a_phone_with_scripts_on_or_off_and_names_stay_text(opened, name, table, scripts):
    page = opened(name, java_script_enabled=scripts, viewport={"width": 360, "height": 700})
    assert page.locator("#filters").is_visible() == scripts
    page.check(f"#all-{table}")
    assert NASTY in page.inner_text(f"#{table}")
    assert (page.locator("img").count(), page.title() != "1") == (0, True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert (page.locator("#filters").is_visible(), page.locator(f"#{table} table").is_visible()) == (False, True)


def findings(page):
    return page.locator("#findings .finding:visible").evaluate_all(
        "rows => rows.map(row => [...row.querySelectorAll('.item')].map(item => item.textContent))"
    )


def test_a_pair_stands_once_and_a_family_is_one_row_that_opens(opened):
    page = opened("findings")
    assert sorted(map(len, findings(page))) == [2, 2, 2, 6]
    assert (page.locator("#families circle").count(), page.locator("#families path").count()) == (6, 15)
    page.click("text=a family of 6, with 15 certified pairs")
    page.wait_for_selector("details > .finding")
    assert len(findings(page)) == 4 + 15
    low, seen = (page.locator(f".finding .bar {part}").first.bounding_box() for part in ("i", "u"))
    assert low["x"] < seen["x"] < low["x"] + low["width"]


def test_choosing_an_item_or_a_segment(opened):
    page = opened("findings")
    page.click("#findings .item >> text=sugar")
    assert findings(page) == [["sugar", "Café"], ["sugar", "tea"]]
    page.select_option("[name=segment]", label=NASTY)
    assert findings(page) == [["sugar", "tea"]]
    page.fill("[name=wanted]", "cafe")
    assert (findings(page), "No finding on this page matches" in page.inner_text("#findings")) == ([], True)
    page.select_option("[name=segment]", label="north")
    assert findings(page) == [["Café", "sugar"]]


def test_of_ten_thousand_findings_only_those_in_view_are_drawn(opened):
    page = opened("many")
    assert (page.inner_text("h1")[:15], len(findings(page))) == ("10,000 findings", 25)
    assert page.locator("*").count() < 4000
    page.click("text=Show more")
    assert len(findings(page)) == 125
    page.fill("[name=wanted]", "set 499 part 0")
    assert [row[0] for row in findings(page)] == ["set 499 part 0"] * 4


@pytest.mark.parametrize("scripts", [True, False])
def test_findings_fit_a_phone_with_scripts_on_or_off_and_names_stay_text(opened, scripts):
    page = opened("findings", java_script_enabled=scripts, viewport={"width": 360, "height": 700})
    assert page.locator("#filters").is_visible() == scripts
    assert "<img src=x onerror=" in page.inner_text("#findings")
    assert (page.locator("img").count(), page.title()) == (0, "What goes together")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
