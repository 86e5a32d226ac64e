"""The stages that match an ensemble to its history, and compare development plans."""
