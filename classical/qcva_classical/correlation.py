"""Correlation matrices, as users give them."""

import numpy as np
from numpy.typing import ArrayLike

from qcva_classical.arrays import Array
from qcva_classical.errors import InputError


def correlation_matrix(given: ArrayLike, names: list[str]) -> Array:
    """The checked matrix [n, n] over `names`, from rows or from one number for every pair."""
    size = len(names)
    try:
        matrix = np.array(given, dtype=float)
    except ValueError:
        raise InputError(f"the correlation matrix needs {size} rows of {size} numbers each") from None
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(f"the correlation matrix should be {size} x {size}, over {', '.join(names)}")
    for row, name in enumerate(names):
        where = f"row {row + 1} ({name}) of the correlation matrix"
        if abs(matrix[row, row] - 1) > 1e-12 or not (np.abs(matrix[row]) <= 1 + 1e-12).all():
            raise InputError(
                f"{where} needs 1 on the diagonal and entries from -1 to 1: {matrix[row].tolist()}"
            )
        if not np.allclose(matrix[row], matrix[:, row], atol=1e-12):
            raise InputError(f"{where} differs from column {row + 1}; make the matrix symmetric")
        smallest = np.linalg.eigvalsh(matrix[: row + 1, : row + 1])[0]
        if smallest < -1e-10:
            raise InputError(
                f"{where} contradicts the rows above it: the matrix is not positive semi-definite "
                f"(eigenvalue {smallest:.3g}); move its entries towards zero"
            )
    return matrix
