"""The exact law of a compiled circuit's outcomes under a device's noise, from a density matrix on Aer."""

import operator
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors

from qcva_circuits.hardware import active_qubits

_SIMULATOR = AerSimulator(method="density_matrix", enable_truncation=False, fusion_enable=False)
_IDLE = np.eye(4, dtype=complex)


class NoisySimulator:
    """Aer's model of a device, on the active qubits alone.

    A gate brings depolarising noise and relaxation, and a delay brings relaxation. `misreads` gives each
    qubit's chances of reading a 0 as 1 and a 1 as 0.
    """

    def __init__(self, target: Target, misreads: Mapping[int, tuple[float, float]]) -> None:
        self._target, self._misreads = target, misreads
        self._noise: dict[tuple[str, tuple[int, ...]], np.ndarray] = {}
        self._active: tuple[int, ...] = ()
        self._done: list[QuantumCircuit] = []
        self._state: DensityMatrix | None = None

    def law(self, blocks: Sequence[QuantumCircuit]) -> np.ndarray:
        """The probability of each outcome, first bit lowest, of the blocks laid end to end.

        Only the last block measures, and does nothing to a qubit after that. The state before it is kept,
        so a call whose blocks begin with the same objects carries on from there.
        """
        *body, last = blocks
        distinct = {id(block): block for block in blocks}
        active = tuple(sorted({qubit for block in distinct.values() for qubit in active_qubits(block)}))
        done = self._done
        if active != self._active or len(done) > len(body) or any(map(operator.is_not, done, body)):
            self._active, self._done, self._state = active, [], None
        local = {key: self._local(block) for key, block in distinct.items()}
        for block in body[len(self._done) :]:
            self._state = self._after(local[id(block)][0])
            self._done.append(block)
        small, measured = local[id(last)]
        positions = [measured[bit] for bit in range(last.num_clbits)]
        law = self._after(small).probabilities(positions)
        for bit, position in enumerate(positions):
            up, down = self._misreads.get(active[position], (0.0, 0.0))
            law = (np.array([[1 - up, down], [up, 1 - down]]) @ law.reshape(-1, 2, 2**bit)).ravel()
        return law / law.sum()

    def _after(self, small: QuantumCircuit) -> DensityMatrix:
        circuit = small.copy_empty_like()
        if self._state is not None:
            circuit.set_density_matrix(self._state)
        circuit.compose(small, inplace=True, copy=False)
        circuit.save_density_matrix()
        state = np.asarray(_SIMULATOR.run(circuit, shots=1).result().data()["density_matrix"])
        return DensityMatrix((state + state.conj().T) / (2 * np.trace(state).real))

    def _local(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, dict[int, int]]:
        """The circuit on the active qubits with its noise, and the position that each bit measures."""
        positions = {circuit.qubits[qubit]: at for at, qubit in enumerate(self._active)}
        small, measured = QuantumCircuit(len(positions)), {}
        # Each qubit's one-qubit channels wait here, and merge into its next two-qubit gate.
        waiting = dict.fromkeys(positions.values(), _IDLE)
        for gate in circuit.data:
            if gate.name == "barrier" or gate.qubits[0] not in positions:
                continue
            wires = [positions[qubit] for qubit in gate.qubits]
            if gate.name == "measure":
                measured[circuit.find_bit(gate.clbits[0]).index] = wires[0]
            elif len(wires) > 1:
                first, second = (waiting[wire].reshape(2, 2, 2, 2) for wire in wires)
                both = np.einsum("aceg,bdfh->abcdefgh", second, first).reshape(16, 16)
                small.append(
                    Instruction("superop", 2, 0, [self._channel(gate, wires) @ both]), wires, copy=False
                )
                waiting.update(dict.fromkeys(wires, _IDLE))
            elif wires[0] not in measured.values():
                waiting[wires[0]] = self._channel(gate, wires) @ waiting[wires[0]]
        for wire, channel in waiting.items():
            small.append(Instruction("superop", 1, 0, [channel]), [wire], copy=False)
        return small, measured

    def _channel(self, gate: CircuitInstruction, wires: Sequence[int]) -> np.ndarray:
        """The superoperator of the gate followed by its noise."""
        qubits = tuple(self._active[wire] for wire in wires)
        if gate.name == "delay":
            known = self._target.qubit_properties[qubits[0]]
            t1, t2 = known.t1 or np.inf, known.t2 or np.inf
            seconds = gate.params[0] * (self._target.dt if gate.operation.unit == "dt" else 1.0)
            return thermal_relaxation_error(t1, min(t2, 2 * t1), seconds).to_quantumchannel().data
        if (gate.name, qubits) not in self._noise:
            self._noise[gate.name, qubits] = self._gate_noise(gate.name, qubits)
        return self._noise[gate.name, qubits] @ np.kron(gate.matrix.conj(), gate.matrix)

    def _gate_noise(self, name: str, qubits: tuple[int, ...]) -> np.ndarray:
        known = [each for each in self._target.qubit_properties or () if each is not None]
        relaxes = len(known) == self._target.num_qubits
        alone = Target(qubit_properties=[known[qubit] for qubit in qubits] if relaxes else None)
        own = {tuple(range(len(qubits))): self._target[name].get(qubits)}
        alone.add_instruction(self._target.operation_from_name(name), own)
        errors = basic_device_gate_errors(target=alone, thermal_relaxation=relaxes)
        return errors[0][2].to_quantumchannel().data if errors else np.eye(4 ** len(qubits))
