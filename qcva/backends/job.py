"""What is sent to a backend, and what comes back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qcva.encodings import Encoded

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

#: How often each outcome was read. An outcome is the measured bits as an integer, first bit lowest.
Counts = dict[int, int]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Run Q^power A `shots` times and measure the objective."""

    encoded: Encoded
    power: int
    shots: int

    @property
    def calls(self) -> int:
        """Uses of A and its inverse."""
        return (2 * self.power + 1) * self.shots

    @property
    def qubits(self) -> int:
        return self.encoded.qubits

    def circuit(self) -> "QuantumCircuit":
        """The whole circuit, measured into one classical register named `outcome`."""
        from qiskit import ClassicalRegister

        amplifier = self.encoded.amplifier
        circuit = amplifier.power(self.power)
        circuit.add_register(ClassicalRegister(1, "outcome"))
        circuit.measure(amplifier.objective, 0)
        return circuit


@dataclass(frozen=True, eq=False)
class Job:
    """One batch. `index` counts a run's jobs from zero, and `seed` is fresh for each."""

    index: int
    seed: int
    experiments: tuple[Experiment, ...]
