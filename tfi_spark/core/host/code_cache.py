"""Files of machine code that outlast a process. Whoever can write one can run anything as us."""

import hashlib
import os
import stat
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path


def folders() -> list[Path]:
    """Where to write, by preference. The user's own folder stands in for a chosen one that is another's."""
    default = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    own = Path(os.environ.get("XDG_CACHE_HOME") or default, "tfi-spark")
    if not (chosen := os.environ.get("TFI_CACHE_DIR")):
        return [own]
    with suppress(OSError):
        if not (_is_trusted(os.stat(chosen)) and os.access(chosen, os.W_OK)):
            return [Path(chosen), own]
    return [Path(chosen)]


def read(name: str, within: Sequence[Path] = ()) -> bytes | None:
    """The first copy that is whole and trusted. A packed environment or an image may bring one along."""
    for folder in within or [*folders(), Path(sys.prefix, "share", "tfi-spark")]:
        with suppress(OSError):
            digest, _, data = _read_trusted(folder, name).partition(b"\n")
            if digest == _digest(name, data):
                return data
    return None


def write(name: str, data: bytes) -> None:
    """Others may read it, as far as the umask allows. Where no folder will do, nothing is kept."""
    for folder in folders():
        draft = folder / f".{name}-{os.urandom(8).hex()}"
        try:
            if not folder.is_absolute() and folder.parts[0] == "~":  # a user with no home
                continue
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if _is_trusted(folder.stat()):
                with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
                    file.write(_digest(name, data) + b"\n" + data)
                os.replace(draft, folder / name)
                return
        except OSError:
            with suppress(OSError):
                draft.unlink()


def _digest(name: str, data: bytes) -> bytes:
    """With the name, so that one release's code cannot stand in for another's."""
    return hashlib.sha256(name.encode() + data).hexdigest().encode()


def _read_trusted(folder: Path, name: str) -> bytes:
    """What is checked is what is open, so nothing can be swapped in between."""
    if sys.platform == "win32":  # which has no modes; a profile is its user's alone
        return (folder / name).read_bytes()
    with ExitStack() as stack:
        stack.callback(os.close, parent := os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
        stack.callback(os.close, file := os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=parent))
        if stat.S_ISREG((found := os.fstat(file)).st_mode) and _is_trusted(found) and _is_trusted(os.fstat(parent)):
            return stack.enter_context(open(file, "rb", closefd=False)).read()
    return b""


def _is_trusted(found: os.stat_result) -> bool:
    """Root and the owner of the Python environment decide what we run as it is. In a sticky folder, others may add
    files but not replace ours."""
    if sys.platform == "win32":
        return True
    is_sticky = stat.S_ISDIR(found.st_mode) and found.st_mode & stat.S_ISVTX
    owners = 0, os.geteuid(), os.stat(sys.prefix).st_uid
    return found.st_uid in owners and bool(is_sticky or not found.st_mode & 0o022)
