"""The stages that find seismic facies and geobodies."""
