"""The stages that build and upscale each member's grid and rock."""
