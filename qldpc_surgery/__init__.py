"""Logical Pauli measurements on quantum LDPC codes (Webster, Smith and Cohen, arXiv:2511.15989)."""

import lazy_loader

__version__ = "0.1.0"

# Each name of `__init__.pyi` is imported on first use, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
