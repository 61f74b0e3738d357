"""A Y rotation whose angle a register selects."""

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import DiagonalGate, UCRYGate


class MultiplexedRY(Gate):
    """RY(angles[j]) on the first qubit, where the other qubits hold j (least significant first)."""

    def __init__(self, angles: ArrayLike) -> None:
        self.angles = np.asarray(angles, dtype=float)
        size = len(self.angles)
        if self.angles.ndim != 1 or size & (size - 1) or not size:
            raise ValueError(f"a multiplexer needs a power of two of angles, not shape {self.angles.shape}")
        super().__init__("multiplexed_ry", size.bit_length(), [])

    def _define(self) -> None:
        self.definition = UCRYGate(self.angles.tolist()).definition

    def inverse(self, annotated: bool = False) -> "MultiplexedRY":
        return MultiplexedRY(-self.angles)

    def fused(self) -> QuantumCircuit:
        """One diagonal, in the basis where Y rotations are Z rotations."""
        circuit = QuantumCircuit(self.num_qubits)
        circuit.sx(0)
        circuit.append(
            DiagonalGate(np.exp(np.outer(self.angles, [-0.5j, 0.5j])).ravel().tolist()), circuit.qubits
        )
        circuit.sxdg(0)
        return circuit


def rotation_angles(probabilities: ArrayLike) -> np.ndarray:
    """The angles at which RY takes |0> to |1> with exactly these probabilities."""
    return 2 * np.arcsin(np.sqrt(np.clip(probabilities, 0.0, 1.0)))
