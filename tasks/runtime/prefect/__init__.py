"""Stages and pieces as Prefect tasks, and what the UI shows of them."""
