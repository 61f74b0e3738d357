"""Finance on NumPy and SciPy. Never imports Qiskit."""
