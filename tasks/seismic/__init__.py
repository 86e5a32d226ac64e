"""The stages that condition the seismic and compute its attributes.

`precondition` smooths `seismic` into `conditioned`. From that, `attributes` measures the slopes of the layers, which
guide the faults and the horizons, and whatever else the study names from the atlas. Both work block by block.

Later packages read the survey through `sample_traces`, for a few traces, and `survey_window`, for a box.
"""
