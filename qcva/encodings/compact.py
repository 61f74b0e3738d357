"""The compact encoding: load the weights, then one multiplexed rotation by exactly the values."""

from typing import TYPE_CHECKING

from qcva.encodings import ENCODINGS, Encoded
from qcva.encodings._scaling import UnitTable
from qcva.problems.grid import Grid
from qcva.problems.sources import build_grid
from qcva.run import Run

if TYPE_CHECKING:
    from qcva_circuits.grover import Amplifier


class Compact(Encoded):
    def __init__(self, grid: Grid, min_angle: float = 0.0) -> None:
        self.grid, self._min_angle = grid, min_angle
        self._table = UnitTable.of(grid.weights, grid.payoffs)
        self.scale, self.amplitude = self._table.scale, self._table.mean
        self.qubits = sum((size - 1).bit_length() for size in self._table.values.shape) + 1
        self.table_size = 2 ** (self.qubits - 1)
        if min_angle:
            from qcva_circuits.table import table_amplitude

            self.amplitude = table_amplitude(self._table.probabilities, self._table.values, min_angle)

    def build(self) -> "Amplifier":
        from qcva_circuits.table import table_amplifier

        return table_amplifier(self._table.probabilities, self._table.values, self._min_angle)


@ENCODINGS.register("compact")
def compact(run: Run) -> Compact:
    return Compact(build_grid(run), run.settings.min_angle or 0.0)
