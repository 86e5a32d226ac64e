"""The study: its model, and the file that it is read from."""
