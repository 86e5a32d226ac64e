"""One module per stage: its parameters and its science."""
