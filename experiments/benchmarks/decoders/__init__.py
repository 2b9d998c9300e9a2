"""The decoder benchmark, and the checks of the relay decoder that are too long for the tests."""
