"""Settings: Regression (SGBM and LSM)."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SgbmOptions:
    """Regression (SGBM and LSM)"""
