"""Rates, fits and tables."""
