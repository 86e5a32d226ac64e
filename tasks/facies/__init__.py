"""The stages that find where each facies is.

`zone` lays a stratigraphic box between two horizons, divides it into zones, and puts the faults, the wells and the
seismic into it. `screening` finds each zone's proportions, and weighs its geological scenarios by how like the real
seismic their synthetic surveys look. `inversion` then draws facies models from those scenarios that honour the wells
and the seismic. The last two share the forward model in `zone_model`, and the geologies behind `zone_priors.ZonePrior`.
"""
