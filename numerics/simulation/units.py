"""The units of study files, in SI."""

BAR = 1e5  # Pa
DAY = 86_400.0  # s
MILLIDARCY = 9.869233e-16  # m²
CENTIPOISE = 1e-3  # Pa s
GRAVITY = 9.80665  # m/s²
