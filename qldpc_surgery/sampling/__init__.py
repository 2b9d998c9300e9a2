"""Estimating one task's failure rate."""
