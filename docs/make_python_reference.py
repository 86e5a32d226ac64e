"""Write `python.md` from the names that the numerical packages export. A test fails when the page is out of date."""

import pkgutil
from importlib import import_module
from pathlib import Path

import updip.numerics

PAGE = Path(__file__).with_name("python.md")
OPENING = """# The methods in Python

These work on plain arrays, without a study, and `help(name)` gives each one's arguments. They and the
[flows](running.md#from-python) keep working in later releases; any other name may change.
A wrong shape, type or value raises `InputError`, which is a `ValueError`. `python docs/make_python_reference.py` writes
this page from the code.
"""


def reference() -> str:
    lines = [OPENING]
    inner = [each.name for each in pkgutil.walk_packages(updip.numerics.__path__, "updip.numerics.") if each.ispkg]
    for package in map(import_module, ["updip.numerics", *inner]):
        if names := sorted(getattr(package, "__all__", ())):
            lines.append(f"## `{package.__name__}`\n\n| Name | Summary |\n|---|---|")
            lines += [f"| `{name}` | {summary(name, getattr(package, name).__doc__)} |" for name in names]
            lines.append("")
    return "\n".join(lines)


def summary(name: str, docstring: str | None) -> str:
    # A dataclass without a docstring is given its signature as one.
    if not docstring or docstring.startswith(f"{name}("):
        raise ValueError(f"{name} is public, and needs a docstring.")
    return " ".join(docstring.split("\n\n")[0].split()).replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
