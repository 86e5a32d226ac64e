"""Checking before a run that the wells can be tied to the seismic."""

from collections.abc import Sequence

import numpy as np

from updip.datasets.placement import nearest_traces
from updip.datasets.survey import OnSurvey
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_inside, is_line
from updip.tasks.imports.well_levels import seismic_levels
from updip.tasks.imports.well_parameters import Well

_FARTHEST_FROM_LINE_M = 1000


def check_logs_meet_seismic(seismic: Seismic, wells: Sequence[Well], previews: Datasets) -> np.ndarray:
    """Refuse a well whose logs lie above, below or beside the seismic.

    Returns the level of the logs in the seismic's ms or m, over (well, sample).
    """
    survey = seismic.scan()
    logs = previews["wells"]
    axes = OnSurvey(previews["seismic"])
    times, _ = seismic_levels(logs, axes.is_in_time)
    for index, well in enumerate(wells):
        time = times[index]
        in_seismic = (time >= survey.z[0]) & (time <= survey.z[-1])
        if not in_seismic.any():
            raise InputError(
                f"{well.logs}: the logs of {well.name} span {np.nanmin(time):.0f} to {np.nanmax(time):.0f} "
                f"{axes.z_unit}, and the seismic {survey.z[0]:g} to {survey.z[-1]:g}. "
                "Check the checkshots, or remove the well."
            )

        x = logs["x"].values[index, in_seismic]
        y = logs["y"].values[index, in_seismic]
        subject = f"{well.trajectory or well.logs}: well {well.name}"
        if is_line(survey):
            *_, distances = nearest_traces(previews["seismic"], x, y)
            if distances.min() > _FARTHEST_FROM_LINE_M:
                raise InputError(
                    f"{subject} lies {distances.min():.0f} m from the line. Set the well's crs, or remove it."
                )
        else:
            check_is_inside(subject, survey, x, y)
    return times
