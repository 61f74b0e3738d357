"""What a value needs from the file around it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_FOLDER: ContextVar[Path] = ContextVar("folder", default=Path())


@contextmanager
def reading_from(folder: Path) -> Iterator[None]:
    """Within this block, relative paths start from `folder`."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def locate(path: str | Path) -> Path:
    return _FOLDER.get() / path
