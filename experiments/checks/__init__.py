"""Tests that are too long for the test suite."""
