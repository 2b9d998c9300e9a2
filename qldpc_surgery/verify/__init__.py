"""Checks on any Stim circuit, and its distance."""
