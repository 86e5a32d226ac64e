"""The stages that find seismic facies and geobodies. All are optional.

`seismic_facies` classifies the seismic's texture. `segmentation` builds a hierarchy of regions. `geobodies` takes
bodies from either, or grows them from seeds, and measures them. `bodies` makes them of the extrema of chosen waveform
classes instead.
"""
