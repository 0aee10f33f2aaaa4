"""The key under which a module's compiled kernels are cached.

numba checks a cached kernel against the time of its own file. That misses an edit to a function
that the kernel inlines, and recompiles when a container image changes nothing but file times. This
key covers the content of the module and of every kernel module that it imports.
"""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = Path(__file__).parent


def source_digest(module: str) -> str:
    """Hash a kernel module's source, with that of all the kernel modules that it rests on."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(b"\0".join(sources[name] for name in sorted(sources))).hexdigest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Return a module's source, and the kernel modules that it imports."""
    file = _file_of(module)
    source = file.read_bytes()
    package = ".".join(file.parent.relative_to(_PACKAGE.parent).parts)
    names = _imported_names(ast.parse(source).body, package)
    own = (name for name in names if name.partition(".")[0] == _PACKAGE.name)
    return source, [name for name in own if _file_of(name).is_file()]


def _file_of(module: str) -> Path:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _imported_names(statements: list[ast.stmt], package: str) -> Iterator[str]:
    """Yield every dotted name that may be a module, as `from a import b` does not say."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = resolve_name("." * statement.level + (statement.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in statement.names)
        elif isinstance(statement, ast.Try):
            yield from _imported_names(statement.body, package)
