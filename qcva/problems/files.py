"""Problem files."""

import os
import tomllib
from pathlib import Path

from qcva.problems import bundled
from qcva_classical.errors import InputError, unknown
from qcva_classical.problem import Problem
from qcva_classical.tables import reading_from


def locate(file: str | os.PathLike[str]) -> Path:
    """The path of a problem file, or of the bundled example of that name."""
    path = Path(file)
    if path.is_file():
        return path
    if str(file) in bundled.names():
        return bundled.path(str(file))
    raise InputError(f"{file}: no such file, and {unknown('example', str(file), bundled.names())}")


def load(file: str | os.PathLike[str]) -> Problem:
    """Read a problem file, or the bundled example of that name."""
    path = locate(file)
    try:
        with reading_from(path.parent):
            return Problem(**tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (InputError, tomllib.TOMLDecodeError, UnicodeError, OSError) as error:
        raise InputError(f"{file}: {error}") from None
