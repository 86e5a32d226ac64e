"""Corner-point grids and upscaling."""
