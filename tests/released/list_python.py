"""Lists the public API of the `hubkey` package on Python's path."""

import enum
import importlib
import inspect
import re
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

PROTOCOLS = {"__call__", "__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__len__"}


def is_own(thing: object) -> bool:
    return getattr(thing, "__module__", "").split(".")[0] == "hubkey"


def describe_call(path: str, function: Callable[..., Any], skip: int = 0) -> Iterator[str]:
    if inspect.iscoroutinefunction(function):
        yield f"{path} is awaited"
    else:
        yield f"{path} is called"
    for at, it in enumerate(list(inspect.signature(function).parameters.values())[skip:], 1):
        if it.kind == it.VAR_KEYWORD:
            hint = inspect.get_annotations(function, eval_str=True).get(it.name)
            is_unpacked = typing.get_origin(hint) is typing.Unpack
            names = typing.get_args(hint)[0].__annotations__ if is_unpacked else ["**"]
            yield from (f"{path} takes {name}=" for name in names)
        elif it.kind == it.VAR_POSITIONAL:
            yield f"{path} takes *"
        else:
            name = f"argument {at}" if it.kind == it.POSITIONAL_ONLY else it.name
            if it.kind != it.KEYWORD_ONLY:
                yield f"{path} takes {name} in place {at}"
            if it.kind != it.POSITIONAL_ONLY:
                yield f"{path} takes {name}="
            if it.default is it.empty:
                yield f"{path} requires {name}"


def describe_class(path: str, kind: type) -> Iterator[str]:
    for base in kind.__mro__[1:-1]:
        if not base.__name__.startswith("_") and base.__module__ != "typing":
            yield f"{path} extends {base.__name__}"
    if issubclass(kind, enum.Enum):
        yield from (f"{path}.{it.name} = {it.value!r}" for it in kind)
        return
    yield from (f"{path} requires {key}" for key in getattr(kind, "__required_keys__", []))
    is_protocol = typing.Protocol in kind.__bases__
    names: set[str] = set()
    for base in filter(is_own, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        names |= set(re.findall(r"\bself\.(\w+)(?:: [^=\n]+)? = ", inspect.getsource(base)))
    if "__init__" in names and not is_protocol:
        yield from describe_call(path, inspect.getattr_static(kind, "__init__"), skip=1)
    for name in names:
        if name.startswith("_") and name not in PROTOCOLS:
            continue
        yield f"{path}.{name}"
        if is_protocol:
            yield f"{path} requires {name}"
        member = inspect.getattr_static(kind, name, None)
        if name in PROTOCOLS - {"__call__"}:
            continue
        if inspect.isfunction(member):
            yield from describe_call(f"{path}.{name}", member, skip=1)
        elif isinstance(member, classmethod | staticmethod):
            yield from describe_call(f"{path}.{name}", getattr(kind, name))


def describe_module(name: str) -> Iterator[str]:
    module = importlib.import_module(name)
    yield name
    if name.startswith("hubkey.gen"):
        # Only the names, since `buf breaking` guards what is in them.
        yield from (f"{name}.{it}" for it in vars(module) if it[0].isupper() or it[:4] == "add_")
        return
    for member in module.__all__:
        path, thing = f"{name}.{member}", getattr(module, member)
        yield path
        if inspect.isclass(thing):
            yield from describe_class(path, thing)
        elif inspect.isfunction(thing):
            yield from describe_call(path, thing)
        elif isinstance(thing, str):
            yield f"{path} = {thing!r}"


def main() -> None:
    root = Path(importlib.import_module("hubkey").__path__[0])
    for file in root.rglob("*.py"):
        parts = [it for it in file.relative_to(root).with_suffix("").parts if it != "__init__"]
        if not any(part.startswith("_") for part in parts):
            print(*describe_module(".".join(["hubkey", *parts])), sep="\n")


if __name__ == "__main__":
    main()
