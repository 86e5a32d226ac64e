"""The units of study files, in SI."""

BAR = 1e5
DAY = 86_400.0
MILLIDARCY = 9.869233e-16
CENTIPOISE = 1e-3
GRAVITY = 9.80665
