"""Codes and matrices in files."""
