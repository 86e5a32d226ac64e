"""Write the demonstration field as this example's inputs."""

from pathlib import Path

from updip.flows.demonstration.field import ensure_demo

if __name__ == "__main__":
    ensure_demo(Path(__file__).resolve().parent / "inputs", seed=1, small=False)
