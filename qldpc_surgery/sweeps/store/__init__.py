"""A sweep's folder: its rows, records, builds and locks."""
