"""Windows path rules on any system: `C:/...` is a relative path here, so a folder `C:` stands for the drive."""

import ntpath
from types import SimpleNamespace

import pytest

import tfi_spark
from tfi_spark.core.storage import base


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "os", SimpleNamespace(path=ntpath))
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "C:" / "data"
    (folder / "2025").mkdir(parents=True)
    (folder / "a.csv").write_text("fig,oat\nfig\n")
    (folder / "2025" / "b.csv").write_text("rye,fig\nfig\noat\n")
    return folder


@pytest.mark.parametrize(
    ("typed", "uri", "shown"),
    [
        (r"C:\data\x\..\a.csv", "file:/C:/data/a.csv", "C:/data/a.csv"),
        ("file:///C:/data/", "file:/C:/data", "C:/data"),
        ("C:\\", "file:/C:", "C:/"),
        (r"\\server\share\a.csv", "file:////server/share/a.csv", "//server/share/a.csv"),
    ],
)
def test_a_place_has_one_spelling(typed, uri, shown):
    assert (base.local_uri(typed), base.local_uri(uri), base.shown(uri)) == (uri, uri, shown)


@pytest.mark.parametrize(("path", "baskets"), [(r"C:\data", 5), (r"C:\data\*.csv", 2), (r"C:\d?ta\*\[ab].csv", 3)])
def test_folders_and_globs(path, baskets):
    assert len(tfi_spark.read_transactions(path)) == baskets


@pytest.mark.parametrize("output", [r"C:\data\out", r"c:/DATA/out", "C:\\"])
def test_the_output_keeps_clear_of_the_input(output):
    result = tfi_spark.mine(r"C:\data", 0.5, method="none", engine="embedded")
    with pytest.raises(tfi_spark.OutputError, match="overlaps the input"):
        result.write(output)
    result.write(r"C:\data-out")
    assert tfi_spark.load(r"C:\data-out").report.transactions == 5


@pytest.mark.parametrize("path", [r"C:\data\t\day=1", r"C:\data\t\day=1\a.parquet", r"C:\data\t\*\*.parquet"])
def test_a_delta_tables_files_are_never_read_raw(data, path):
    for name in ("_delta_log/0.json", "day=1/a.parquet"):
        (data / "t" / name).parent.mkdir(parents=True)
        (data / "t" / name).write_text("{}")
    with pytest.raises(tfi_spark.InputError, match="The Delta table at C:/data/t "):
        tfi_spark.read_transactions(path)
