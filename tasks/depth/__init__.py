"""The stages that convert between time and depth.

`depth_conversion` builds a velocity model from wells, layers, a cube or `tomography`, ties it to well tops, and
converts the seismic, its horizons and its faults. Both stages are optional: without them, `gridding` takes its depths
from the wells alone. The velocity model itself is `updip.numerics.velocities`.
"""
