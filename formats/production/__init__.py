"""The history of a field's rates and pressures."""
