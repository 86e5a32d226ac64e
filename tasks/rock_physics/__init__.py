"""The stages that tie wells to the seismic, and relate impedance to rock.

`well_tie` puts the logs in time and finds the wavelet; everything else here starts from its dataset `ties`.
`rock_physics` sorts the reservoir's log samples into rock types, which the facies models later use as sand and shale.

The other stages are optional. `impedance` inverts the seismic for acoustic impedance, and `rock_prediction` turns
that into rock by the rock types. `facies_calibration` says what the wells meet in each seismic facies.
"""
