"""Prefect flows and the study model: which stages run, in what order."""
