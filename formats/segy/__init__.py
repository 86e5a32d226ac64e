"""Post-stack SEG-Y, revisions 0 to 2.

segyio writes every file, and reads the samples of ordinary ones. Updip reads and checks the headers itself, since
line numbers and coordinates may start at any byte and segyio addresses only the standard's fields. `samples.py` lists
what else segyio gets wrong.
"""
