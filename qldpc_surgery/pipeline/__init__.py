"""From a request to an exported circuit, and from its recorded shots to corrected results."""
