"""Arrays in, Qiskit circuits out. Knows no finance."""

from qcva_circuits.access import QueryAccess, SampleAccess
from qcva_circuits.arithmetic import Add, Difference, Product
from qcva_circuits.comparators import AtLeast, Band, PositivePart
from qcva_circuits.cost import Cost
from qcva_circuits.rotations import ControlledRotation
from qcva_circuits.words import FixedPoint

__all__ = [
    "Add",
    "AtLeast",
    "Band",
    "ControlledRotation",
    "Cost",
    "Difference",
    "FixedPoint",
    "PositivePart",
    "Product",
    "QueryAccess",
    "SampleAccess",
]
