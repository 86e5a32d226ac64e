"""The stages that tie wells to the seismic, and relate impedance to rock."""
