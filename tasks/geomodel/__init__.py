"""The stages that turn the facies models into rock on a grid that can be simulated.

`gridding` builds the geological grid from the zone, or adopts an imported one, and draws each member's porosity and
permeability. `voxel_model` can stand in for it, with boxes filled straight from the inverted impedance.
`structural_uncertainty`, if the study asks for it, gives each member its own depths and faults on the same cells.
`upscaling` then makes the coarser simulation grid.

Modules named `member_...` work on one member, and the simulation and the history match call them again.
"""
