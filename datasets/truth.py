"""The truth of a demonstration field, which only the report's scores read."""

from updip.datasets.typed import TypedDataset


class TruthDataset(TypedDataset):
    """What a synthetic field really is.

    - Over (inline, crossline, z): `signal`, the seismic without noise, and `fault_id`.
    - Over (inline, crossline): the reservoir's `top_time` and `base_time` in ms, and `top_depth` in m.
    - `facies` (inline, crossline, layer), `wavelet` (lag), and the summary vectors `value` (date, vector).
    - The attributes `pore_volume`, `nearest_scenario`, `seed` and `small`.
    """

    @property
    def pore_volume(self) -> float:
        """The reservoir's pore volume, in m3."""
        return float(self.data.attrs["pore_volume"])

    @property
    def nearest_scenario(self) -> str:
        """The name of the demo's geological scenario that is most like the true facies."""
        return str(self.data.attrs["nearest_scenario"])

    def was_drawn_with(self, seed: int, small: bool) -> bool:
        """Say whether this is the field that `updip demo` makes with these options."""
        return bool(self.data.attrs["seed"] == seed and self.data.attrs["small"] == small)
