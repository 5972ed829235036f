import os
import sys
import tempfile
from pathlib import Path

import pytest

from tfi_spark.core.host import code_cache

NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")


@pytest.fixture
def cached(monkeypatch):
    """Not under pytest's folder, which other users cannot enter."""
    umask = os.umask(0o002)
    with tempfile.TemporaryDirectory() as top:
        os.chmod(top, 0o1777)
        monkeypatch.setenv("TFI_CACHE_DIR", f"{top}/chosen")
        monkeypatch.setenv("XDG_CACHE_HOME", f"{top}/home")
        monkeypatch.setattr(sys, "prefix", top)
        code_cache.write("loops", b"code")
        assert code_cache.read("loops") == b"code"
        yield Path(top, "chosen", "loops")
    os.umask(umask)


SPOILED = {
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-1]),
    "the group may write it": lambda file: file.chmod(0o664),
    "anyone may write it": lambda file: file.chmod(0o646),
    "the group may replace it": lambda file: file.parent.chmod(0o775),
    "a link": lambda file: file.symlink_to(file.rename(file.with_name("other"))),
    "a pipe": lambda file: file.unlink() or os.mkfifo(file, 0o600),
}


@pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
def test_code_that_is_broken_or_that_others_can_write_is_not_read_and_is_made_anew(cached, spoil):
    spoil(cached)
    assert code_cache.read("loops") is None
    code_cache.write("loops", b"new")
    assert code_cache.read("loops") == b"new"


def test_code_under_another_name_is_not_read(cached):
    cached.rename(cached.with_name("newer"))
    assert code_cache.read("newer") is None


@as_root
@pytest.mark.parametrize("what", [lambda file: file, lambda file: file.parent], ids=["file", "folder"])
def test_another_users_code_is_not_read_unless_the_environment_is_theirs_too(cached, what):
    os.chown(what(cached), NOBODY, NOBODY)
    assert code_cache.read("loops") is None
    os.chown(sys.prefix, NOBODY, NOBODY)
    assert code_cache.read("loops") == b"code"


@as_root
def test_another_user_reads_what_root_built_and_keeps_more_in_their_own_folder(cached):
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        code_cache.write("more", b"more code")
        assert (code_cache.read("loops"), code_cache.read("more")) == (b"code", b"more code")
    finally:
        os.setresuid(0, 0, 0)
    assert Path(sys.prefix, "home", "tfi-spark", "more").exists()


def test_code_that_came_with_the_environment_is_read(cached):
    Path(sys.prefix, "share").mkdir()
    cached.parent.rename(Path(sys.prefix, "share", "tfi-spark"))
    assert code_cache.read("loops") == b"code"
