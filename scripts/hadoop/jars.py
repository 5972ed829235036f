"""Jars from Maven Central, kept outside the checkout."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path


def jar(coordinates: str) -> Path:
    """The jar of GROUP:ARTIFACT:VERSION alone, without its dependencies. Only the first call needs Maven."""
    _, artifact, version = coordinates.split(":")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tfi-spark-jars"
    path = cache / f"{artifact}-{version}.jar"
    if not path.exists():
        if not shutil.which("mvn"):
            raise RuntimeError(f"Maven is needed to fetch {coordinates}. On Debian: apt-get install maven")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:  # so that a broken download is never kept
            command = [
                "mvn",
                "-B",
                "-q",
                "dependency:copy",
                f"-Dartifact={coordinates}",
                f"-DoutputDirectory={scratch}",
            ]
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"Maven could not fetch {coordinates}:\n{done.stdout[-2000:]}")
            (Path(scratch) / path.name).replace(path)
    return path
