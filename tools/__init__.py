"""The commands that need no flow: inspect, init, export and draw."""
