"""Other people's decoders, behind this package's interface."""
