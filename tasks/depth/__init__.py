"""The stages that find velocities and convert time to depth."""
