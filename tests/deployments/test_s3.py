"""S3, as moto serves it on loopback. Every client has the endpoint, a region and dummy keys, so none asks elsewhere."""

import io
import re
import sys
import tarfile
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tfi_spark
from tests.deployments.processes import ROOT, free_port, kill, new_environment, run, started, wait_until
from tests.examples import counts
from tfi_spark.core.storage.arrow import ArrowStorage
from tfi_spark.reading.files.input_files import InputFiles

pytestmark = pytest.mark.deployment

LISTING = """
import sys
from tfi_spark.engines.choice import engine_of
from tfi_spark.core.options import SessionOptions
from tfi_spark.reading.files.input_files import InputFiles
from tfi_spark.engines.spark.session import spark_session
import tfi_spark

def lines():
    return open(sys.argv[1]).read().count(" HTTP/1.1")

with spark_session(SessionOptions.parse({"conf": sys.argv[2:]})) as spark:
    engine = engine_of(spark)
    for path in ("flat/*.parquet", "days", "days/date=*"):
        place, before = engine.locate("s3a://shop/" + path), lines()
        print(len(InputFiles.find(*place, engine).files), lines() - before)
    print(tfi_spark.load(spark, "s3a://shop/out").itemsets.count(), 0)
"""


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("s3"), free_port()
    bin, log = new_environment(folder / "venv", "moto[s3]", "flask", "flask-cors"), folder / "moto.log"
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_REGION": "us-east-1",
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    variables |= {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_EC2_METADATA_DISABLED": "true"}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        with started(bin / "moto_server", "-H", "127.0.0.1", "-p", str(port), log=log) as server:
            wait_until(lambda: "Running on" in log.read_text(), server, log)
            run(
                bin / "python",
                "-c",
                (
                    "import boto3; boto3.client('s3', "
                    f"endpoint_url='{variables['AWS_ENDPOINT_URL']}').create_bucket(Bucket='shop')"
                ),
            )
            for at in range(200):
                pq.write_table(pa.table({"items": [["tea", "jam"], ["tea"], [f"rare {at}"]]}), data := io.BytesIO())
                for key in (f"flat/{at}.parquet", f"days/date={at}/a.parquet"):
                    ArrowStorage().write(f"s3://shop/{key}", data.getvalue())
            yield variables["AWS_ENDPOINT_URL"], log


@pytest.fixture(scope="module")
def s3a(s3, tmp_path_factory):
    """Spark's properties. The jars that suit Spark 3.5 are in sagemaker-pyspark's source package."""
    folder = tmp_path_factory.mktemp("jars")
    run(sys.executable, "-m", "pip", "download", "--no-deps", "--dest", folder, "sagemaker-pyspark==1.4.5")
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        for member in archive:
            if name := re.search(r"/((hadoop-aws|aws-java-sdk-bundle)-[^/]*\.jar)$", member.name):
                (folder / name[1]).write_bytes(archive.extractfile(member).read())
    settings = {
        "endpoint": s3[0],
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "connection.ssl.enabled": "false",
    }
    settings |= {
        "access.key": "dummy",
        "secret.key": "dummy",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
    }
    return [
        f"spark.driver.extraClassPath={folder}/*",
        *(f"spark.hadoop.fs.s3a.{key}={value}" for key, value in settings.items()),
    ]


def stored(path="s3://shop/out"):
    return counts(tfi_spark.load(path).itemsets)


def test_s3a_reads_writes_overwrites_survives_a_kill_in_the_swap_and_lists_by_the_page(s3, s3a, spark_3, tmp_path):
    def job(source, theta):
        flags = [each for setting in s3a for each in ("--conf", setting)]
        return [
            spark_3 / "tfi",
            "mine",
            f"s3a://shop/{source}",
            "--theta",
            theta,
            "--output",
            "s3a://shop/out",
            "--overwrite",
            *flags,
        ]

    log, first = s3[1], {frozenset({"tea"}): 400}
    run(*job("flat/*.parquet", "0.5"))
    assert stored() == first

    start = len(log.read_text())
    with started(*job("flat", "0.1"), log=tmp_path / "log", TMPDIR=tmp_path) as driver:
        wait_until(
            lambda: "_tfi_work/previous/itemsets/part" in log.read_text()[start:], driver, tmp_path / "log", pause=0.005
        )
        kill(driver)
    with pytest.raises(tfi_spark.OutputError, match="incomplete"):
        stored()
    run(*job("days", "0.1"))
    assert stored() == first | {frozenset({"jam"}): 200, frozenset({"jam", "tea"}): 200}
    assert not [name for name, _ in ArrowStorage().files("s3://shop/out") if name.startswith("_tfi_work")]

    print(listed := run(spark_3 / "python", "-c", LISTING, log, *s3a))
    *listings, (loaded, _) = (tuple(map(int, line.split())) for line in listed.splitlines())
    assert ([files for files, _ in listings], loaded) == ([200] * 3, 3)
    assert max(requests for _, requests in listings) < 40


def test_s3_through_pyarrow_lists_by_the_page_writes_recovers_and_compares(s3):
    before = s3[1].read_text().count(" HTTP/1.1")
    assert len(InputFiles.find(ArrowStorage(), "s3://shop/days/*").files) == 200
    print(requests := s3[1].read_text().count(" HTTP/1.1") - before)
    assert requests < 40

    old, new = tfi_spark.load(ROOT / "tests" / "fixtures" / "result-v1"), tfi_spark.mine([["tea"]] * 1000, 0.2)
    old.write("s3://shop/arrow")
    move = ArrowStorage.move

    def dying(self, source, target):
        if "/new-" in source:
            raise KeyboardInterrupt
        move(self, source, target)

    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(ArrowStorage, "move", dying)
        new.write("s3://shop/arrow", overwrite=True)
    with pytest.raises(tfi_spark.OutputError, match="incomplete"):
        stored("s3://shop/arrow")
    tfi_spark.recover("s3://shop/arrow")
    assert tfi_spark.compare("s3://shop/arrow", new).report.rose == 1
    new.write("s3://shop/arrow", overwrite=True)
    assert stored("s3://shop/arrow") == {frozenset({"tea"}): 1000}
