"""What stages hand to each other: a typed class over the Zarr form of each dataset."""
