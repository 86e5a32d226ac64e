"""The stages that simulate CO2 storage and compare it with 4D seismic (Lygren et al. 2005).

1. `storage_grid` stacks the aquifer's sands and shales.
2. `storage_flow` simulates an ensemble for each way in which the shales may leak; `storage_member` runs one member.
3. `storage_seismic` turns each plume into pull-down, and one into synthetic surveys.
4. `time_lapse`, which needs none of those, measures the pull-down on real surveys and reads the plume's outlines.
5. `storage_ranking` orders the leakage models by how well they explain that, and `storage_matching` fits one of them.
   Both see the surveys on the aquifer's columns, through `storage_evidence`.
"""
