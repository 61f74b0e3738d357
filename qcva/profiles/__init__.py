"""Exposure by date."""
