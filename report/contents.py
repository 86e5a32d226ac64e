"""What the pictures and the page are made from."""

from typing import Any

View = dict[str, Any]
"""What a reader can step through or turn, as JSON for the template that its `kind` names."""
