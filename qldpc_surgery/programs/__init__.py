"""Logical circuits: reading them, reducing them to Pauli measurements, and their circuits and costs."""
