"""Symmetries, and the seed operators whose shifts reach every logical Pauli."""
