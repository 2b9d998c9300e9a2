"""The search for light logical errors, for codes and circuits alike."""
