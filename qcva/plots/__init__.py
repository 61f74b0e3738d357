"""Plots. Each takes an optional `ax`, and returns the matplotlib figure that it drew on."""

from qcva.plots.style import save

__all__ = ["save"]
