"""The stages that read a study's files into datasets.

`import_seismic` comes first, since the survey sets the coordinate system and the datum of everything else.
`import_wells` and `import_production` add what was measured. The others let a user enter later in the workflow:
`import_faults` stands in for `ant_tracking`, `import_horizons` for `extrema`, `import_grid` for the grid that
`gridding` would build, and `import_deck` for everything before the simulation.

The parsers are in `updip.formats`. Later packages use `well_placement` to find wells in the survey, and `input_keys`
and `survey_checks` for their own tables.
"""
