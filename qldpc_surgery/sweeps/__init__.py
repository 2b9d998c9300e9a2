"""Grids of tasks, and the workers that sample them."""
