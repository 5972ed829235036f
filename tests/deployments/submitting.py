"""The lines of docs/clusters.md, and what a user has around them."""

import os
import re
import tempfile
from pathlib import Path

from tests.deployments.processes import BIN, ROOT, SPARK_HOME, itemsets_in


def documented(caption):
    text = (ROOT / "docs" / "clusters.md").read_text("utf-8")
    (line,) = re.findall(rf"\n{caption}:\n\n```sh\n(.*?)\n```", text, re.DOTALL)
    return line


def checkout(folder, dist):
    """Lays `folder` out as a checkout in which scripts/package has run."""
    folder.mkdir(exist_ok=True)
    for name, target in {"dist": dist, **{each: ROOT / each for each in ("conf", "jobs", "scripts")}}.items():
        (folder / name).symlink_to(target)
    return folder


def site(folder, *settings):
    """The variables of a machine whose spark-defaults.conf holds these settings, in the activated environment."""
    folder.mkdir()
    (folder / "spark-defaults.conf").write_text("".join(f"spark.{each}\n" for each in ("ui.enabled false", *settings)))
    return {"SPARK_HOME": SPARK_HOME, "SPARK_CONF_DIR": folder, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def fetched(hadoop, path):
    """A local copy of a folder on HDFS."""
    hadoop.dfs("-get", path, copy := Path(tempfile.mkdtemp(dir=hadoop.folder)) / "copy")
    return copy


def itemsets_on(hadoop, path):
    return itemsets_in(fetched(hadoop, path))
