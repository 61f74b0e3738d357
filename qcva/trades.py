"""The entries of `[[trades]]` as objects. Each class takes an entry's keys as keywords."""

from qcva_classical.products.bermudan import Bermudan, BermudanSwaption, DownAndOut
from qcva_classical.products.cap import Cap, Collar, Floor
from qcva_classical.products.european import European
from qcva_classical.products.fx import FxDigital, FxForward, FxOption
from qcva_classical.products.swap import Swap
from qcva_classical.products.swaption import Swaption

__all__ = [
    "Bermudan",
    "BermudanSwaption",
    "Cap",
    "Collar",
    "DownAndOut",
    "European",
    "Floor",
    "FxDigital",
    "FxForward",
    "FxOption",
    "Swap",
    "Swaption",
]
