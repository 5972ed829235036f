"""Local files, and the object stores that PyArrow knows."""

import atexit
import os
import re
import shutil
import tempfile
from fnmatch import fnmatchcase
from urllib.parse import quote

import pyarrow as pa
from pyarrow import fs

from tfi_spark.storage.base import scheme_of


class ArrowStorage:
    def resolve(self, path: str) -> str:
        if _is_local(path):
            return "file:" + os.path.realpath(_local(path))
        return path.rstrip("/")

    def kind(self, path: str) -> str | None:
        system, where = _open(path)
        return {fs.FileType.File: "file", fs.FileType.Directory: "folder"}.get(system.get_file_info(where).type)

    def children(self, path: str) -> list[str]:
        system, where = _open(path)
        return sorted(info.base_name for info in system.get_file_info(fs.FileSelector(where)))

    def files(self, path: str) -> list[tuple[str, int]]:
        system, where = _open(path)
        if (own := system.get_file_info(where)).is_file:
            return [("", own.size)]
        found = system.get_file_info(fs.FileSelector(where, recursive=True, allow_not_found=True))
        return sorted((info.path[len(where) :].lstrip("/"), info.size) for info in found if info.is_file)

    def glob(self, pattern: str) -> list[str]:
        if choice := re.search(r"\{([^{}]*)\}", pattern):
            before, after = pattern[: choice.start()], pattern[choice.end() :]
            return sorted({path for each in choice[1].split(",") for path in self.glob(before + each + after)})
        if not re.search(r"[*?\[]", pattern) or self.kind(pattern):
            return [pattern] if self.kind(pattern) else []
        parent, name = pattern.rsplit("/", 1)
        folders = [folder for folder in self.glob(parent) if self.kind(folder) == "folder"]
        return [
            f"{folder}/{child}" for folder in folders for child in self.children(folder) if fnmatchcase(child, name)
        ]

    def read(self, path: str, limit: int) -> bytes:
        system, where = _open(path)
        with system.open_input_file(where) as file:
            return bytes(file.read(min(limit, file.size())))

    def write(self, path: str, data: bytes) -> None:
        system, where = _open(path)
        system.create_dir(where.rsplit("/", 1)[0])
        with system.open_output_stream(where, compression=None) as file:
            file.write(data)

    def move(self, source: str, target: str) -> None:
        system, where = _open(target)
        system.create_dir(where.rsplit("/", 1)[0])
        system.move(_open(source)[1], where)

    def delete(self, path: str) -> None:
        system, where = _open(path)
        if _is_local(path) and os.path.islink(where):
            os.unlink(where)
        elif kind := self.kind(path):
            (system.delete_dir if kind == "folder" else system.delete_file)(where)

    def alias(self, path: str, name: str) -> str | None:
        if not _is_local(path):
            return None
        folder = tempfile.mkdtemp(prefix="tfi-input-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)  # removes the link, not the file
        os.symlink(_local(path), os.path.join(folder, name))
        return f"file:{folder}/{name}"


def _is_local(path: str) -> bool:
    return scheme_of(path) in ("", "file") or path == "file:"


def _local(path: str) -> str:
    return os.path.expanduser(re.sub(r"^file:(//[^/]*)?", "", path)) or "/"


def _open(path: str) -> tuple[fs.FileSystem, str]:
    if _is_local(path):
        return fs.LocalFileSystem(), _local(path)
    try:
        system, where = fs.FileSystem.from_uri(quote(re.sub("^s3[an]:", "s3:", path), safe=":/@"))
    except pa.ArrowInvalid as error:
        raise OSError(f"through Spark Connect, only PyArrow's file systems can be used ({error})") from None
    return system, where
