import bz2
import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tfi_spark
from tests.examples import baskets_of, counts, splits_of
from tests.reading.formats.text.test_layout import BASKETS, HEADER, LONG, NAMES, PADDED, TABLES, as_text
from tfi_spark import InputError, read_transactions
from tfi_spark.reading.files import splits
from tfi_spark.reading.formats import text_files

CSV = as_text(BASKETS).encode()
JSON_LINES = "".join(
    json.dumps({"id": at, "items": basket}, ensure_ascii=False) + "\n" for at, basket in enumerate(BASKETS)
)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("_first.csv", CSV),
        ("sales [2024] {a,b} 100%.csv", CSV),
        ("at 10:30.CSV.GZ", gzip.compress(CSV)),
        ("misnamed.csv.gz", CSV),
        ("b.csv.bz2", bz2.compress(CSV)),
        ("wide.csv.gz", gzip.compress(as_text(TABLES["one-hot, index"], "\t").encode("utf-16"))),
        ("b.jsonl", JSON_LINES.encode("utf-8-sig")),
        ("powershell.json", JSON_LINES.encode("utf-16")),
        ("pretty.json", "\n".join(json.dumps({"items": basket}, indent=1) for basket in BASKETS).encode()),
        ("arrays.json", json.dumps(BASKETS).encode()),
        ("arrays.txt", json.dumps(BASKETS, indent=2).encode("utf-16")),
        ("bare.jsonl", "\n".join(map(json.dumps, BASKETS)).encode()),
        ("whole.json", json.dumps([{"order": int(a), "item": b} for a, b in LONG], indent=1).encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_name_and_compression_give_the_same_baskets(read, tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert read(tmp_path / name) == sorted(BASKETS)


@pytest.mark.parametrize(("encoding", "note"), [("cp1252", "x"), ("utf-16", "x"), ("utf-8", "x\ny")])
def test_a_file_of_many_splits_is_read_whole(read, tmp_path, encoding, note):
    rows = [["Report of sales"], ["order_id", "product", "note"], *([*row, note] for row in LONG)]
    (tmp_path / "long.csv").write_bytes(as_text(rows, ";", lineterminator="\r\n").encode(encoding))
    with splits_of(read.spark, 97):
        assert read(tmp_path / "long.csv") == sorted(BASKETS)


def test_a_folder_or_a_glob_is_listed_once_and_each_file_keeps_its_own_layout(spark, tmp_path):
    (tmp_path / "day=1").mkdir()
    (tmp_path / "day=1" / "a.csv").write_text(as_text([["order_id", "product"], *LONG[:15]]), "utf-8")
    (tmp_path / "b.csv").write_text(
        as_text([["Product", "Order_ID"], *(row[::-1] for row in LONG[15:])], ";"), "utf-16"
    )
    (tmp_path / "header only.csv").write_text("order_id,product\n")
    (tmp_path / "_SUCCESS").touch()
    by_folder, by_glob = read_transactions(spark, tmp_path), read_transactions(spark, f"{tmp_path}/{{day*/?,b}}.csv")
    (tmp_path / "c.csv").write_text("order_id,product\n999,late\n")
    assert baskets_of(by_folder) == baskets_of(by_glob) == sorted(BASKETS)


def test_a_file_past_those_sampled_must_have_the_same_header(read, tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "SAMPLED_FILES", 1)
    (tmp_path / "a.csv").write_text(as_text([HEADER, *PADDED]), "utf-8")
    (tmp_path / "b.csv").write_text("milk,tea\n")
    with pytest.raises(InputError, match=r"b\.csv does not start with the other files' header"):
        tfi_spark.mine(tmp_path, 0.5, engine=read.engine)


def test_spmf_names_its_items_and_the_report_says_how_the_file_was_read(read, tmp_path):
    (tmp_path / "s.txt").write_bytes(
        b"@CONVERTED\r\n@ITEM=1= caf\xe9=x\r\n@ITEM=2=tea\r\n@ITEM=3=tea\r\n1 2\r\n\r\n3 1 4\r\n"
    )
    result = tfi_spark.mine(tmp_path / "s.txt", 0.5, engine=read.engine, method="none", keep="maximal")
    assert set(counts(result.itemsets)) == {frozenset({"café=x", "tea (2)"}), frozenset({"café=x", "tea (3)", "4"})}
    assert (result.report.input["format"], result.report.input["encoding"]) == ("fimi", "windows-1252")
    assert result.report.skipped == {"blank_lines": 1, "comment_lines": 4}
    assert "Windows-1252" in result.report.warnings[0]


def test_baskets_of_one_item_bring_a_warning(read, tmp_path):
    (tmp_path / "a.csv").write_text("a:b\nb:c\na:b\n")
    assert "delimiter" in tfi_spark.mine(tmp_path / "a.csv", 0.5, engine=read.engine, method="none").report.warnings[0]


@pytest.mark.parametrize("stored", ["parquet", "orc", "json", "table"])
def test_arrays_and_long_tables_in_sparks_own_formats(spark, tmp_path, stored):
    arrays = spark.createDataFrame([(basket,) for basket in BASKETS], "cart array<string>")
    long = spark.createDataFrame([(int(a) % 2, int(a) // 2, b) for a, b in LONG], "store int, `no.` int, what string")
    for name, table, options in [("a", arrays, {}), ("b", long, {"id_col": ["store", "NO."], "item_col": "what"})]:
        path = f"shop_{name}" if stored == "table" else str(tmp_path / f"_{name}[1]")
        table.write.saveAsTable(path) if stored == "table" else table.write.format(stored).save(path)
        assert baskets_of(read_transactions(spark, path, **options)) == sorted(BASKETS)
        if stored != "table":
            assert sorted(read_transactions(path, **options)["items"]) == sorted(BASKETS)


def test_a_header_longer_than_the_usual_sample(read, tmp_path):
    names = [f"{letter} {'x' * 100_000}" for letter in "abc"]
    (tmp_path / "wide.csv").write_text(as_text([names, [1, 0, 0], [0, 1, 1]]))
    assert read(tmp_path / "wide.csv") == [names[:1], names[1:]]


def test_a_one_hot_parquet_file(read, tmp_path):
    columns = {"id": range(12), **{name: [name in basket or None for basket in BASKETS] for name in NAMES}}
    pq.write_table(pa.table(columns), tmp_path / "_hot")
    assert read(tmp_path / "_hot") == sorted(BASKETS)


def test_a_null_id_is_no_basket_and_an_id_with_blank_items_is_an_empty_one(spark):
    rows = [("1", "a"), (" 1", "a "), ("2", None), ("3", " "), (None, "a"), ("", "a")]
    result = tfi_spark.mine(
        spark.createDataFrame(rows, "k string, v string"), 0.1, method="none", id_col="k", item_col="v"
    )
    assert (result.report.transactions, result.report.skipped) == (3, {"missing_ids": 2})
    assert counts(result.itemsets) == {frozenset("a"): 1}


@pytest.mark.parametrize(
    ("schema", "options", "message"),
    [
        ("a array<int>, b array<int>", {}, "'a', 'b'.*--items-col"),
        ("a array<int>", {"items_col": "items"}, "no column 'items'.*'a'"),
        ("items string", {"items_col": "items"}, "not an array"),
        ("items array<struct<a:int, b:int>>", {}, "(?s)struct.*items_col='items.b'"),
    ],
)
def test_a_table_that_cannot_be_mined_says_why(spark, schema, options, message):
    with pytest.raises(InputError, match=message):
        tfi_spark.mine(spark.createDataFrame([], schema), 0.5, **options)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("missing.csv", None, "does not exist"),
        ("empty.csv", b"", "no rows"),
        ("blank.csv", b"\n \n", "no rows"),
        ("header.csv", b"order_id,product\n", "no rows"),
        ("cut.csv.gz", gzip.compress(CSV)[:-12], "corrupt"),
        ("cut late.csv.gz", gzip.compress(CSV * 5000)[:-30], "corrupt"),
        ("cut.parquet", b"PAR1" + CSV, "corrupt"),
        ("cut.orc", b"ORC\x01" + CSV, "corrupt"),
        ("cut.jsonl", JSON_LINES.encode()[:-9], "corrupt"),
        ("cut.json", json.dumps(BASKETS).encode()[:-1], "corrupt"),
        ("only a header.csv", b"fig,kale,oat,rye\n", "no rows"),
        ("book.xlsx", b"PK\x03\x04" + CSV, "Excel"),
        ("_delta_log/0.json", b"{}", "Delta table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause(read, tmp_path, name, data, message):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        tfi_spark.mine(tmp_path if "/" in name else tmp_path / name, 0.5, engine=read.engine)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_line_is_read_once_wherever_splits_and_chunks_fall(tmp_path, monkeypatch, ending):
    (tmp_path / "a.csv").write_bytes(as_text([["Sales"], HEADER, *PADDED, []], lineterminator=ending).encode())
    for size in range(1, 40):
        monkeypatch.setattr(splits, "_CHUNK_BYTES", 1 + size % 7)
        with splits_of(None, size):
            report = tfi_spark.mine(tmp_path / "a.csv", 0.01, method="none", keep="maximal").report
            assert (report.transactions, report.skipped) == (12, {"blank_lines": 1})
            assert sorted(read_transactions(tmp_path / "a.csv")["items"]) == sorted(BASKETS)


def test_json_values_of_mixed_types_and_huge_ids_stay_apart(read, tmp_path):
    records = [{"order": 10**20 + order, "item": item} for order, item in [(1, 7), (1, "x"), (2, "7"), (2, 1.5)]]
    (tmp_path / "a.json").write_text("\n".join(map(json.dumps, records)))
    assert read(tmp_path / "a.json") == [["1.5", "7"], ["7", "x"]]
    (tmp_path / "a.json").write_text('{"items": [null, 2]}\n{"items": [3, null]}\n{"items": 4}\n')
    assert read(tmp_path / "a.json") == [[2], [3], [4]]
