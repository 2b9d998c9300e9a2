"""From scheduled rounds to ideal Stim circuits: layout, protocol, detectors and native gates."""
