"""The pictures of the stages in `updip.tasks.rock_physics`."""
