"""Compile the loops of the `*kernels` modules once, keep their machine code, and call it.

Importing numba and opening its own cache takes over half a second, in every process. Loading the bare code with
llvmlite takes a twentieth.
"""

import ctypes
import hashlib
import json
import os
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from tfi_spark.lattice.compiling import KERNEL_MODULES, KERNEL_SOURCE

_CODES = {np.dtype(each): each for each in ("u1", "u2", "i4")}


class Loops:
    """Each loop is an attribute. Arrays must be contiguous and of the declared types; ctypes checks that.

    A call lets go of the interpreter's lock.
    """

    def __init__(self, index: dict[str, tuple[str, list[str]]], code: bytes) -> None:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._functions: dict[str, Any] = {}
        for name, (symbol, signature) in index.items():
            kinds = [ctypes.c_int64 if each == "n" else np.ctypeslib.ndpointer(each, flags="C") for each in signature]
            self._functions[name] = ctypes.CFUNCTYPE(ctypes.c_int64, *kinds)(engine.get_function_address(symbol))
            self._functions[name].engine = engine  # the code is freed with it

    def __getattr__(self, name: str) -> Any:
        def for_these_codes(codes: Any, *others: Any) -> Any:
            codes = np.ascontiguousarray(codes, None if codes.dtype in _CODES else np.int32)
            return self._functions[f"{name} {_CODES[codes.dtype]}"](codes, *others)

        return self._functions.get(name, for_these_codes)


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=3, jit=True
    )


def cache_file() -> Path:
    """One for each version of the loops, of LLVM, and each kind of processor."""
    host = (
        llvmlite.__version__,
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(
        "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    )
    folder = os.environ.get("TFI_CACHE_DIR") or Path(base, "tfi-spark")
    return Path(folder, f"loops-{hashlib.sha256(KERNEL_SOURCE + repr(host).encode()).hexdigest()[:24]}")


def load() -> Loops | None:
    """From the cache, if they are there and whole."""
    with suppress(OSError, ValueError):
        digest, index, code = cache_file().read_bytes().split(b"\n", 2)
        if digest.decode() == hashlib.sha256(index + code).hexdigest():
            return Loops(json.loads(index), code)
    return None


def build() -> Loops:
    """Takes some seconds. Where the cache cannot be written, each process that needs the loops pays that."""
    from numba import cfunc, from_dtype, types

    from tfi_spark.lattice.kernels import LOOPS

    for name in KERNEL_MODULES:
        import_module(f"tfi_spark.lattice.{name}")
    module, symbols = None, {}
    for name, (loop, signature) in LOOPS.items():
        kinds = [types.int64 if each == "n" else types.CPointer(from_dtype(np.dtype(each))) for each in signature]
        function = cfunc(types.int64(*kinds), error_model="numpy", _nrt=False)(loop)
        own, symbols[name] = llvm.parse_assembly(function.inspect_llvm()), (function.native_name, signature)
        module = own if module is None else module.link_in(own) or module
    assert module is not None
    for function in module.functions:  # LLVM ends the process over a symbol that it cannot find
        if (
            function.is_declaration
            and not function.name.startswith("llvm.")
            and str(module).count(f"@{function.name}(") > 1
        ):
            raise ImportError(f"the compiled loops call {function.name}")
    index, code = json.dumps(symbols).encode(), _target().emit_object(module)
    with suppress(OSError):
        (path := cache_file()).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(b"\n".join([hashlib.sha256(index + code).hexdigest().encode(), index, code]))
        os.replace(file.name, path)
    return Loops(symbols, code)


if __name__ == "__main__":
    load() or build()
