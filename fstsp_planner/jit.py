"""Compiling kernels with numba: where the code is cached, and a clock that ignores compiling."""

from __future__ import annotations

import hashlib
import logging
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.registry import CPUDispatcher
from numba.cpython.unsafe.numbers import trailing_zeros

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[CPUDispatcher] = []
_PACKAGE = __name__.partition(".")[0]
# A pattern, because parsing every module would slow each start.
_IMPORT = re.compile(
    rf"^ *(?:from|import) ((?:{_PACKAGE}|\.)[\w.]*)(?: import (\([^)]*|.*))?", re.M
)

# Casts for kernels. numba would compile a callee again for each literal or narrow type it gets.
plain_int = cast(Callable[[Any], int], np.int64)
plain_bool = cast(Callable[[Any], bool], np.bool_)

lowest_bit = cast(Callable[[int], int], trailing_zeros)  # For kernels: its position.


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _compiled(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates no array and returns none, so it can skip reference counting."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A small leaf kernel that only other kernels call. It is inlined into them.

    It has no entry for Python, which would often take longer to compile than the kernel itself.
    """
    compiled = _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
    if isinstance(compiled, CPUDispatcher):  # It is not, if NUMBA_DISABLE_JIT is set.
        compiled.__class__ = _OnlyForKernels
    return compiled


def callable_inline_kernel(function: Function) -> Function:
    """An inline kernel that Python can call too."""
    return _compiled(function, _nrt=False, forceinline=True)


class _OnlyForKernels(CPUDispatcher):
    def __call__(self, *_: object, **__: object) -> NoReturn:
        name = self.py_func.__name__
        raise TypeError(f"To call {name} from Python, make it a callable_inline_kernel.")


def clock_s() -> float:
    """A monotonic clock that stands still while kernels are compiled or loaded."""
    return _compiler_watch.clock_s()


def has_compiled() -> bool:
    """Whether this process found a kernel missing from the cache."""
    return _compile_notice.has_compiled


def compile_silently() -> None:
    """For a process whose user hears of the compiling in another way."""
    _compile_notice.announces = False


def _compiled(function: Any, **options: Any) -> Any:
    # numba reads its locators while decorating, so other users of numba keep their own.
    config: Any = numba.config
    before = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(
        f"{__name__}.{locator.__name__}" for locator in (_Chosen, _InTree, _UserWide, _Temporary)
    )
    try:
        options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        compiled = numba.njit(cache=True, **options)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = before
    KERNELS.append(compiled)
    return compiled


@cache
def _source_digest(module_name: str) -> str:
    """Hash a module and all that it imports: numba compiles their kernels and constants in."""
    names = [module_name]
    for name in names:
        names += _read_module(name)[1].difference(names)
    return hashlib.sha256(b"".join(_read_module(name)[0] for name in sorted(names))).hexdigest()


@cache
def _read_module(name: str) -> tuple[bytes, set[str]]:
    """Its source, and the names that it imports. A name that is no module of ours has neither."""
    stems = [Path(root, *name.split(".")[1:]) for root in sys.modules[_PACKAGE].__path__]
    files = (file for stem in stems for file in (Path(f"{stem}.py"), stem / "__init__.py"))
    if not (file := next(filter(Path.is_file, files), None)):
        return b"", set()
    package = name if file.stem == "__init__" else name.rpartition(".")[0]
    source, imported = file.read_bytes(), set()
    for written, members in _IMPORT.findall(source.decode()):
        module = resolve_name(written, package)
        imported |= {module, *(f"{module}.{each}" for each in re.findall(r"\w+", members))}
    return source, imported


class _StampedBySource:
    """numba's own stamp misses a change to any file but the kernel's."""

    _module_name: str

    @classmethod
    def from_function(cls, function: Any, source_file: str) -> Any:
        # A symlink install then shares the checkout's cache.
        locator = super().from_function(function, os.path.realpath(source_file))  # type: ignore[misc]
        if locator is not None:
            locator._module_name = function.__module__
        return locator

    def get_source_stamp(self) -> str:
        return _source_digest(self._module_name)

    def get_disambiguator(self) -> str:
        # numba unpickles an index before it checks the stamp, and an old one names old classes.
        return self.get_source_stamp()[:12]


class _Chosen(_StampedBySource, caching.UserProvidedCacheLocator):
    """Under NUMBA_CACHE_DIR."""


class _InTree(_StampedBySource, caching.InTreeCacheLocator):
    """Beside the source."""


class _UserWide(_StampedBySource, caching.UserWideCacheLocator):
    """In the user's cache folder, for a read-only install."""


class _Temporary(_UserWide):
    """In a private temporary folder, for a user with no writable home."""

    def get_cache_path(self) -> str:
        folder = Path(tempfile.gettempdir(), f"{_PACKAGE}-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # Cached kernels are code, so a folder that someone else made is never used.
        if folder.lstat().st_uid != os.getuid():
            folder = _throwaway_folder()
        return str(folder / Path(super().get_cache_path()).name)


@cache
def _throwaway_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix=f"{_PACKAGE}-kernels-"))


class _CompilerWatch(event.Listener):
    """Adds up the time for which any thread holds or awaits numba's compiler lock."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depth = 0
        self._since_s = 0.0
        self._total_s = 0.0

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since_s = time.monotonic()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total_s += time.monotonic() - self._since_s

    def clock_s(self) -> float:
        with self._lock:
            return (self._since_s if self._depth else time.monotonic()) - self._total_s


class _CompileNotice(event.Listener):
    has_compiled = False
    announces = True

    def on_start(self, started: event.Event) -> None:
        if self.has_compiled or started.data["dispatcher"] not in KERNELS:
            return
        self.has_compiled = True
        if self.announces:
            logging.getLogger(_PACKAGE).warning(
                "Compiling the kernels that this plan needs, once. "
                "`fstsp compile` does them all ahead of time."
            )

    def on_end(self, _: event.Event) -> None:
        """Only the start matters."""


_compiler_watch = _CompilerWatch()
_compile_notice = _CompileNotice()
event.register("numba:compiler_lock", _compiler_watch)
event.register("numba:compile", _compile_notice)
