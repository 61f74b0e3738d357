"""Settings: Classical sampling."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SamplingOptions:
    """Classical sampling"""
