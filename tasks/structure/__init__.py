"""The stages that find faults and horizons.

They run in this order. `ant_tracking` finds fault surfaces, and `fault_displacement` matches reflectors across them.
`extrema` links peaks and troughs into horizons, which cross the faults by those matches, and `named_horizons` gives
some of them names. `fault_analysis` measures the faults and keeps those that the study wants. `attribute_maps` and
`fault_patterns` are optional results. The other modules hold the stages' tables and what several of them share.
"""
