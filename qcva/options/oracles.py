"""Settings: Oracles and bounded variance."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class OracleOptions:
    """Oracles and bounded variance"""
