"""Run the named benchmarks, or all, and write the figures of each to `results/<name>.json`."""

import json
import runpy
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def main(names: list[str]) -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in FOLDER.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(known)}.")
    (FOLDER / "results").mkdir(exist_ok=True)
    for name in names or known:
        figures = json.dumps(runpy.run_path(str(FOLDER / f"bench_{name}.py"))["measure"](), indent=1)
        (FOLDER / "results" / f"{name}.json").write_text(figures + "\n")
        print(figures)


if __name__ == "__main__":
    main(sys.argv[1:])
