"""The stages that find where the sand is.

`zone` lays a stratigraphic box between two horizons, and puts the faults, the wells and the seismic into it.
`screening` weighs geological scenarios by how like the real seismic their synthetic surveys look. `inversion` then
draws facies models from those scenarios that honour the wells and the seismic. The last two share the forward model
in `zone_model`.
"""
