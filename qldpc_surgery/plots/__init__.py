"""Figures of rates, and pictures of gadgets and rounds."""
