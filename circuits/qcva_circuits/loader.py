"""Load a probability law into a register (Grover and Rudolph's tree of rotations)."""

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcva_circuits.multiplexer import MultiplexedRY


def qubits_for(size: int) -> int:
    """The width of a register that indexes `size` entries."""
    return (size - 1).bit_length()


def padded(array: ArrayLike) -> np.ndarray:
    """The array with zeros added, so that each axis is a power of two long."""
    array = np.asarray(array, dtype=float)
    return np.pad(array, [(0, 2 ** qubits_for(size) - size) for size in array.shape])


def load(weights: ArrayLike) -> QuantumCircuit:
    """|0> -> sum of sqrt(weights / total) |index>, for weights [states] or [rows, states].

    The state register comes first and the row register above it. Where the weights are a product of a
    row's weight and a state's, the two registers load apart, with rows + states angles.
    """
    table = padded(np.atleast_2d(weights))
    if table.ndim != 2 or not np.isfinite(table).all() or (table < 0).any() or not table.any():
        raise ValueError(
            "weights must be a vector or matrix of finite numbers, none negative and not all zero"
        )
    table = table / table.max()
    rows, states = table.sum(axis=1), table.sum(axis=0)
    circuit = QuantumCircuit(qubits_for(table.size), name="load")
    if np.allclose(np.outer(rows, states) / rows.sum(), table, rtol=1e-12, atol=1e-300):
        split = qubits_for(len(states))
        _grow_tree(circuit, states, range(split))
        _grow_tree(circuit, rows, range(split, circuit.num_qubits))
    else:
        _grow_tree(circuit, table.ravel(), range(circuit.num_qubits))
    return circuit


def _grow_tree(circuit: QuantumCircuit, weights: np.ndarray, qubits: range) -> None:
    for level in range(len(qubits)):
        zero, one = np.sqrt(weights.reshape(2**level, 2, -1).sum(axis=2)).T
        circuit.append(MultiplexedRY(2 * np.arctan2(one, zero)), qubits[len(qubits) - level - 1 :])
