"""Two-phase flow in porous rock."""
