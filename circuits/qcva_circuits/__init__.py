"""Arrays in, Qiskit circuits out. Knows no finance."""
