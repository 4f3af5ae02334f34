"""A program that was written against a release keeps working.

public_surface.json lists what has been released. Running this file adds to it, and never
takes anything out.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import hwrc
import hwrc.nn
from hwrc._cli import main

LISTING = Path(__file__).with_name("public_surface.json")


def parameters(name, function):
    for place, (key, found) in enumerate(inspect.signature(function).parameters.items()):
        where = (
            f"at {place}" if found.kind <= found.POSITIONAL_OR_KEYWORD else found.kind.name.lower()
        )
        default = "required" if found.default is found.empty else f"= {found.default!r}"
        yield f"{name}({key}): {where}, {default}"


def facts_of(name, thing):
    yield name
    if isinstance(thing, tuple):
        yield from (f"{name}[{place}] = {item}" for place, item in enumerate(thing))
    if inspect.isfunction(thing) or inspect.isclass(thing):
        yield from parameters(name, thing)
    if not inspect.isclass(thing):
        return
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
    ours = (vars(base) for base in thing.__mro__ if base.__module__.startswith("hwrc"))
    for member in {
        key for members in ours for key in members if key[0] != "_" or key == "__call__"
    }:
        value = getattr(thing, member)
        yield f"{name}.{member}"
        if inspect.isroutine(value):
            yield from parameters(f"{name}.{member}", value)


def flags():
    for name in main.list_commands(None):
        for option in main.get_command(None, name).params:
            for flag in option.opts:
                kind = "a switch" if getattr(option, "is_flag", False) else "a value"
                yield f"hwrc {name} {flag}: {kind}, {'required' if option.required else 'optional'}"
                yield from (f"hwrc {name} {flag} {c}" for c in getattr(option.type, "choices", ()))


def surface():
    modules = hwrc, hwrc.compat, hwrc.nn
    things = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    return {*flags(), *(fact for item in things.items() for fact in facts_of(*item))}


def test_nothing_has_gone_or_changed():
    assert sorted(set(json.loads(LISTING.read_text())) - surface()) == []


def test_all_that_is_public_is_listed():
    assert sorted(surface() - set(json.loads(LISTING.read_text()))) == []


if __name__ == "__main__":
    LISTING.write_text(
        json.dumps(sorted(surface() | set(json.loads(LISTING.read_text()))), indent=0)
    )
