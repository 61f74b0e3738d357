"""Settings: Devices and the journal."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DeviceOptions:
    """Devices and the journal"""
