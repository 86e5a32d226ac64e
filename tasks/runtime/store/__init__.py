"""The content-addressed store: its entries, their keys, and who may write to it."""
