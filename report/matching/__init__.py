"""The pictures of the stages in `updip.tasks.matching`."""
