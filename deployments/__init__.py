"""How work is launched: the command line and the Prefect server."""
