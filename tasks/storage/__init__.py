"""The stages that simulate CO2 storage and compare it with 4D seismic."""
