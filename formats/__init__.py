"""One module per file format: files to datasets and back."""
