"""How compiled code is declared: `Struct` for state, `kernel` for arithmetic, `entry` for Python's way in.

A struct is one flat block of memory, so a kernel takes it as a single pointer, and a copy of its bytes
is a complete checkpoint. Kernels can't allocate: the compiler refuses one that tries.
"""

import hashlib
import sys
import typing
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_REORDER = {"reassoc", "contract", "nsz"}
_compiled_modules: set[str] = set()


class Struct:
    """Base of a layout. Fields are float, int, another struct, or `Annotated[Array | Indices, *shape]`."""

    def __init_subclass__(cls) -> None:
        _compiled_modules.add(cls.__module__)


_Layout = TypeVar("_Layout", bound=Struct)


@cache
def _dtype(layout: type) -> np.dtype[Any]:
    fields: list[tuple[Any, ...]] = []
    for name, hint in typing.get_type_hints(layout, include_extras=True).items():
        if typing.get_origin(hint) is typing.Annotated:
            array, *shape = typing.get_args(hint)
            fields.append((name, np.int64 if array == Indices else np.float64, tuple(shape)))
        else:
            fields.append((name, {float: np.float64, int: np.int64}.get(hint) or _dtype(hint)))
    return np.dtype((np.record, np.dtype(fields, align=True)))


def allocate(layout: type[_Layout]) -> Sequence[_Layout]:
    """A zeroed block of one struct. Entries take it, as it is quick to pass. `block[0]` is the struct."""
    return cast(Sequence[_Layout], np.zeros(1, _dtype(cast(type, layout))))


def raw_bytes(block: Sequence[Struct]) -> NDArray[np.uint8]:
    """A writable view of a block, for saving and restoring it."""
    return cast(NDArray[Any], block).view(np.uint8)


def kernel(function: _Function) -> _Function:
    """A function that is compiled into whichever entry calls it. From Python it runs uncompiled."""
    _compiled_modules.add(function.__module__)
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def vector_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered, so that they use vector instructions."""
    _compiled_modules.add(function.__module__)
    return cast(_Function, register_jitable(fastmath=_REORDER, **_OPTIONS)(function))


def entry(function: _Function) -> _Function:
    """A compiled function that Python calls, cached on disk."""
    _compiled_modules.add(function.__module__)
    # numba checks only the entry's own file, and would go on running an old copy of a kernel that has
    # changed in another. It names the cache after the function, so the name carries their fingerprint.
    digest = hashlib.sha256()
    for name in sorted(_reached_from(function.__module__, set())):
        digest.update(Path(sys.modules[name].__file__ or "").read_bytes())
    function.__qualname__ += "_" + digest.hexdigest()[:12]
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def _reached_from(module: str, found: set[str]) -> set[str]:
    found.add(module)
    for value in list(vars(sys.modules[module]).values()):
        origin = value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", None)
        if origin not in found and (origin in _compiled_modules or origin == __name__):
            _reached_from(origin, found)
    return found


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
