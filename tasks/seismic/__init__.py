"""The stages that condition the seismic and compute its attributes."""
