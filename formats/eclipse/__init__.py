"""The formats of the Eclipse family of simulators."""
