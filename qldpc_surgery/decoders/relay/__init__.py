"""The relay decoder and its numba kernel."""
