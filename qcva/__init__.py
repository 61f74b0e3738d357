"""Quantum amplitude estimation for CVA and cap pricing, checked against classical methods.

The names in `__all__` are the public interface. Each is imported on first use, so that the command
line starts at once.
"""

import importlib
from typing import Any

_HOMES = {
    "qcva.api": ("AccuracyWarning", "encode", "estimate", "estimate_mean"),
    "qcva.costing": ("resources",),
    "qcva.costing.summary": ("Resources",),
    "qcva.resuming": ("resume",),
    "qcva.stops": ("Preview", "ServiceError", "Submission"),
    "qcva.studies": ("Study", "study"),
    "qcva.problems.summary": ("Summary", "check"),
    "qcva.profiles.api": ("exposure",),
    "qcva.profiles.profile": ("Profile",),
    "qcva.report.comparison": ("Comparison", "compare"),
    "qcva.sensitivities": ("Greek", "Greeks", "greeks"),
    "qcva.problems.files": ("load",),
    "qcva.result": ("Result",),
    "qcva_classical.credit": ("Counterparty",),
    "qcva_classical.errors": ("InputError", "TooLargeError", "UnsupportedError"),
    "qcva_classical.exposure_spec": ("Exposure",),
    "qcva_classical.market": ("Market",),
    "qcva_classical.problem": ("Problem",),
}
_HOME = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("qcva")
    if name == "plots":
        return importlib.import_module("qcva.plots")
    if name not in _HOME:
        raise AttributeError(f"module 'qcva' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
