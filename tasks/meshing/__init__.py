"""The stages that build unstructured meshes and flood them, and the high-order flood.

`mesh` moves atoms onto the features that `mesh_features` finds in a window of seismic, and joins them into cells.
`mesh_flow` gives Voronoi cells rock from a volume, and floods them between two wells. `ader_flood` needs neither: it
floods one layer of the simulation grid on adaptive triangles, to measure that grid's numerical diffusion.

No later stage reads their results, so they never change the forecast.
"""
