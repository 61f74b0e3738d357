"""Settings: LIBOR market model."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LiborOptions:
    """LIBOR market model"""
