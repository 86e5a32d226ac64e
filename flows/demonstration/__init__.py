"""The demonstration field."""
