"""Settings: Many cores and machines."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ClusterOptions:
    """Many cores and machines"""
