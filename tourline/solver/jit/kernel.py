"""The decorator that compiles a kernel, and the place where its machine code is kept."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, serialize
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOLVER = Path(__file__).parents[1]
_SOLVER_IMPORT = re.compile(rb"^from tourline\.solver\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on first use, keep the result on disk, and run it without the GIL."""
    return _compiled(function)


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, for code that makes no array: it counts no references, which costs dearly in loops."""
    return _compiled(function, _nrt=False)


def bare_step(function: Function) -> Function:
    """Mark a part of a bare kernel. It compiles into its callers, sooner than with Numba's `inline`."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function))


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


@functools.cache
def _cache_root() -> Path:
    """Return the user's cache folder, or a private temporary one where that cannot be written."""
    wanted = Path(os.environ.get("TOURLINE_CACHE_DIR") or platformdirs.user_cache_dir("tourline"))
    for folder in (wanted, Path(tempfile.gettempdir(), f"tourline-cache-{os.getuid()}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        # Cached kernels are executed, so a shared temporary folder that someone else made is never used.
        if os.access(folder, os.W_OK) and (folder == wanted or folder.lstat().st_uid == os.getuid()):
            return folder / "kernels"
    return Path(tempfile.mkdtemp(prefix="tourline-cache-"))


@functools.cache
def _digest(path: Path) -> str:
    """Hash a module together with every solver module that it imports, however indirectly."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for name in _SOLVER_IMPORT.findall(source):
        module = _SOLVER.joinpath(*name.decode().split("."))
        digest.update(
            _digest(module / "__init__.py" if module.is_dir() else module.with_suffix(".py")).encode()
        )
    return digest.hexdigest()[:16]


class _Locator(caching.UserProvidedCacheLocator):
    """Files kernels by content. Numba's own choice misses a change to a kernel called from another file."""

    def get_cache_path(self) -> str:
        path = Path(self._py_file)
        return str(_cache_root() / f"{path.stem}-{_digest(path)}")

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _CheckedFiles(caching.IndexDataCacheFile):
    """Keeps each signature of a kernel in one file, behind a checksum, and counts a damaged file as missing.

    Numba's own files have no checksum, so damaged machine code is run. Their shared index can also send
    one signature to the code of another, when two processes compile at once.
    """

    def load(self, key: Any) -> Any:
        path = self._path(key)
        try:
            checksum, _, content = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum != _checksum(content):
            return None
        stored_key, compiled = pickle.loads(content)
        caching._cache_log("[cache] data loaded from %r", str(path))
        return compiled if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        path, content = self._path(key), serialize.dumps((key, data))
        with self._open_for_write(str(path)) as file:  # renamed into place once it is whole
            file.write(_checksum(content) + b"\n" + content)
        caching._cache_log("[cache] data saved to %r", str(path))

    def _path(self, key: Any) -> Path:
        variant = _checksum(repr((numba.__version__, key)).encode())[:16].decode()
        return Path(self._index_path).with_suffix(f".{variant}.nbc")


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, source_stamp=None)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # on a full disk, say, the kernel still runs
            super().save_overload(sig, data)
