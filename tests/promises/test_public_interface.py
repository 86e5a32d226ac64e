"""A program written against a release must keep working. `interface.txt` lists what it may use.

After adding to the interface, run this file to list the additions. A line that is there may never go or change.
"""

import inspect
import pkgutil
import typing
from importlib import import_module
from pathlib import Path

import typer
from prefect import Flow

import updip.flows
import updip.numerics
from updip.deployments.cli import app
from updip.flows import Study
from updip.flows.study_file import table_model
from updip.flows.workflow import GROUPS, STAGES

PINNED = Path(__file__).with_name("interface.txt")


def arguments(name, function):
    """With each one's place, unless it must be named, and whether it may be left out."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else place
        yield f"{name}({each.name}): {where}, {'required' if each.default is each.empty else 'optional'}"


def result_fields(name, kind):
    """A result's class need not be public for a program to read it, or to unpack it."""
    for inner in typing.get_args(kind):
        yield from result_fields(name, inner)
    if inspect.isclass(kind) and kind.__module__.startswith("updip.") and kind is not Study:
        places = {each: f": {place}" for place, each in enumerate(getattr(kind, "_fields", ()))}
        own = (each for each in {*vars(kind), *kind.__annotations__} if not each.startswith("_"))
        yield from (f"{name} gives {each}{places.get(each, '')}" for each in own)


def python():
    inner = [each.name for each in pkgutil.walk_packages(updip.numerics.__path__, "updip.numerics.") if each.ispkg]
    for package in map(import_module, ["updip.flows", "updip.numerics", *inner]):
        for name in getattr(package, "__all__", ()):
            thing, name = getattr(package, name), f"{package.__name__.removeprefix('updip.')}.{name}"
            yield name
            if thing is Study or (inspect.isclass(thing) and issubclass(thing, Exception)):
                continue
            yield from arguments(name, function := getattr(thing, "fn", thing))
            yield from result_fields(name, inspect.signature(function).return_annotation)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if callable(method := getattr(thing, member, None)):
                        yield from arguments(f"{name}.{member}", method)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            yield f"updip {name} {each.opts[0]}: {'required' if each.required else 'optional'}"


def keys(model, prefix="study"):
    for name, field in model.model_fields.items():
        yield f"{prefix}.{name}: {'required' if field.is_required() else 'optional'}"
        if inner := table_model(field.annotation):
            yield from keys(inner, f"{prefix}.{name}")
        for kind in () if inner else (field.annotation, *typing.get_args(field.annotation)):
            if typing.get_origin(kind) is typing.Literal:
                yield from (f"{prefix}.{name} = {choice}" for choice in typing.get_args(kind))


def deployments():
    """Programs and saved schedules find them by their flows' names."""
    flows = {name: getattr(updip.flows, name) for name in updip.flows.__all__}
    return (f"flows.{name} is deployed as {each.name}" for name, each in flows.items() if isinstance(each, Flow))


def interface():
    stages = (f"--until {name}" for name in (*STAGES, *GROUPS))
    return {*python(), *deployments(), *commands(), *keys(Study), *stages}


def test_nothing_that_was_promised_has_gone_and_nothing_new_is_unlisted():
    pinned, now = set(PINNED.read_text().splitlines()), interface()
    assert sorted(pinned - now) == []
    assert sorted(now - pinned) == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*PINNED.read_text().splitlines(), *interface()})))
