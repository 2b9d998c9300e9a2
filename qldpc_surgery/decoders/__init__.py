"""Sinter decoders. They know only error models."""
