"""How large the errors of production readings are taken to be, and which readings stand out from their neighbours.

The errors cover the model's shortcomings as well as the gauges', so they are larger than a gauge's specification.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from updip.numerics.checks import check_positive, check_shapes

_LEAST_USUAL_FLOW = 1.0  # In m3 or m3/day. Without it, a well that never flows would have errors of zero.
_LEAST_KNEE_SHARE = 0.3  # A stated error may be below its share of the value, which would leave no floor at all.
_NEIGHBOURS = 7  # The readings in a running median, with the one that is judged in the middle.
_LEAST_NEIGHBOURS = 5  # With fewer, as at the ends of a series, no reading is judged.


class Quantity(IntEnum):
    """What a reading measures, as far as its error depends on that."""

    FLOW = 0
    """A rate or a cumulative volume."""
    PRESSURE = 1
    WATER_CUT = 2


@dataclass(frozen=True)
class ErrorModel:
    """The standard deviation of a reading: sqrt((share * (value - zero))² + floor²), or a constant for a water cut.

    Attributes
    ----------
    share
        The part of the error that is in proportion to a flow, or to a pressure's change from the initial one. A
        drawdown is in proportion to its rate, and so is as uncertain.
    flow_floor_share
        A flow's floor, as a share of its well's usual flow.
    pressure_floor
        A pressure's floor, in the unit of the pressures.
    water_cut_error
        The whole error of a water cut, as a fraction.
    """

    share: float
    flow_floor_share: float
    pressure_floor: float
    water_cut_error: float

    def errors(
        self, values: np.ndarray, zeros: np.ndarray, quantities: np.ndarray, streams: np.ndarray, dates: np.ndarray
    ) -> np.ndarray:
        """Compute the standard deviation of each reading.

        Parameters
        ----------
        values : (reading,)
            The readings, in metric units.
        zeros : (reading,)
            The value from which each is counted: the initial pressure for a pressure, and 0 otherwise.
        quantities : (reading,)
            Each one's `Quantity`.
        streams : (reading,)
            A label that is shared by the flows that add up to one, such as a well's oil rate and its water rate. So
            the water rate of a well that is still dry has the floor of the well's whole liquid rate.
        dates : (reading,)
            Labels that are equal for readings of one date.

        Returns
        -------
        (reading,)
            The standard deviations, in the readings' units.
        """
        check_shapes(
            values=(values, "reading"),
            zeros=(zeros, "reading"),
            quantities=(quantities, "reading"),
            streams=(streams, "reading"),
            dates=(dates, "reading"),
        )
        usual = _usual_flows(values, quantities == Quantity.FLOW, streams, dates)
        floors = np.where(quantities == Quantity.PRESSURE, self.pressure_floor, self.flow_floor_share * usual)
        errors = np.hypot(self.share * (values - zeros), floors)
        return np.where(quantities == Quantity.WATER_CUT, self.water_cut_error, errors)


def _usual_flows(values: np.ndarray, is_flow: np.ndarray, streams: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Average the total of each stream over its readings above zero, so that a time of shut-in does not lower it."""
    flows = pd.Series(values).where(is_flow & (values > 0))
    totals = flows.groupby([streams, dates]).transform("sum").where(flows > 0)
    usual = totals.groupby(streams).transform("mean")
    return np.asarray(usual.fillna(_LEAST_USUAL_FLOW).clip(lower=_LEAST_USUAL_FLOW))


def error_knees(values: np.ndarray, errors: np.ndarray, zeros: np.ndarray, share: float) -> np.ndarray:
    """Find the size of value at which each error turns from a floor into a share of the value.

    Whatever an error has beyond its share of the value is taken as its floor. That also serves errors which a user
    stated, or which the error of upscaling has widened.

    Parameters
    ----------
    values, errors, zeros : (reading,)
        The readings, their standard deviations, and the value from which each is counted.
    share
        As in `ErrorModel`.

    Returns
    -------
    (reading,)
        The floor over the share, in the readings' units: the `knees` of `Measurements`.
    """
    check_positive(share=share)
    sizes = errors / share
    return np.sqrt(np.maximum(sizes**2 - (values - zeros) ** 2, (_LEAST_KNEE_SHARE * sizes) ** 2))


def spike_heights(
    observed: np.ndarray, expected: np.ndarray, errors: np.ndarray, series: np.ndarray, ignored: np.ndarray
) -> np.ndarray:
    """Measure how far each reading stands out from the running median of its neighbours.

    A reading must stand out both by itself and in its difference from the expected value. So a jump that the models
    make too, as after a change of rate, is no spike.

    Parameters
    ----------
    observed, expected, errors : (reading,)
        The readings, what the models give for them, and their standard deviations. Each series is in order of time.
    series : (reading,)
        A number that the readings of one gauge share.
    ignored : (reading,)
        True for readings that are neither judged nor counted as neighbours.

    Returns
    -------
    (reading,)
        The distance in the neighbours' median error, or NaN for a reading that is ignored or has too few neighbours.
    """
    table = pd.DataFrame({"observed": observed, "miss": observed - expected, "error": errors})
    table = table.mask(pd.Series(ignored))
    medians = table.groupby(series).transform(_running_median)
    heights = (table - medians)[["observed", "miss"]].abs().min(axis=1, skipna=False)
    return np.asarray(heights / medians["error"])


def _running_median(values: pd.Series) -> pd.Series:
    return values.rolling(_NEIGHBOURS, min_periods=_LEAST_NEIGHBOURS, center=True).median()
