"""The stages that compute volumes in place and simulate production."""
