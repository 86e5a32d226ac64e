"""Velocity models, which convert seismic between two-way time and depth.

Times are in ms and depths in m, and both count from the seismic datum. The seismic's own domain is called the *given*
one, and the domain that it is converted to the *other* one, so that one code serves both directions.

`model.VelocityModel` joins one of the `backgrounds` with bodies such as salt, and ties the result to well tops.
"""
