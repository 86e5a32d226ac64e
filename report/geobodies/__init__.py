"""The pictures of the stages in `updip.tasks.geobodies`."""
