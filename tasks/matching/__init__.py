"""The stages that match an ensemble to its history, and compare development plans.

`history_matching` gathers the readings and their errors (`observations`), turns each member's rock into numbers without
bounds (`matching_space`), and lets a method of `matching_methods` change those until the members repeat the readings.
`matching_checks` then judges the fit, and `matching_drift` how far the members have left their geology.

`development_plans` runs the matched members, or without a match the prior's, under other plans for the future.
"""
