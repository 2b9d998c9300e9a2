"""Sweeps as Slurm array jobs."""
