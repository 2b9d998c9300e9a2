"""Stabiliser codes, their families and the catalogue."""
