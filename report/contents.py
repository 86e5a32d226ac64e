"""What the pictures and the page are made from."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

Data = Mapping[str, xr.Dataset]
"""The datasets of a stage and of those before it, by name."""
View = dict[str, Any]
"""What a reader can step through or turn, as JSON for the template that its `kind` names."""
