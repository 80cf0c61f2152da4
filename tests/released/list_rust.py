"""Lists crates' public API, hidden items included: list_rust.py RUSTDOC_JSON_FILE...

A type is spelled by its crate and its name, so that private modules are free to move.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# The compiler's own traits, which come and go with its releases.
UNSTABLE = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Hardly anybody relies on these, and a private field can take them away.
INCIDENTAL = {"RefUnwindSafe", "UnwindSafe"}
# Generated messages, enums and services may grow.
GENERATED = "hubkey_proto::v1"


def variant_of(tagged: Any) -> tuple[str, Any]:
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


class Crate:
    def __init__(self, file: Path) -> None:
        self.json = json.loads(file.read_text())
        self.root = self.item(self.json["root"])

    def item(self, number: int | None) -> Any:
        return self.json["index"].get(str(number))

    def name(self, number: int) -> str:
        path = self.json["paths"][str(number)]["path"]
        is_plain = len(path) == 1 or path[0] in ("alloc", "core", "std")
        return str(path[-1]) if is_plain else f"{path[0]}::{path[-1]}"

    def path(self, path: Any) -> str:
        name = self.name(path["id"])
        match variant_of(path["args"] or "none"):
            case "angle_bracketed", held:
                parts = [self.type(it["type"]) for it in held["args"] if "type" in it]
                for it in held["constraints"]:
                    kind, value = variant_of(it["binding"])
                    bound = self.type(value["type"]) if kind == "equality" else self.bounds(value)
                    parts.append(f"{it['name']} = {bound}")
                return f"{name}<{', '.join(parts)}>" if parts else name
            case "parenthesized", call:
                return f"{name}({self.types(call['inputs'])}) -> {self.type(call['output'])}"
        return name

    def bounds(self, bounds: Any) -> str:
        names = [self.path(it["trait_bound"]["trait"]) for it in bounds if "trait_bound" in it]
        names += [it["outlives"] for it in bounds if it.get("outlives") == "'static"]
        return " + ".join(sorted(names))

    def types(self, types: Any) -> str:
        return ", ".join(map(self.type, types))

    def type(self, tagged: Any) -> str:
        match variant_of(tagged or {"tuple": []}):
            case "resolved_path", path:
                return self.path(path)
            case (("generic" | "primitive"), name):
                return str(name)
            case "tuple", parts:
                return f"({self.types(parts)})"
            case "slice", held:
                return f"[{self.type(held)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", to:
                return ("&mut " if to["is_mutable"] else "&") + self.type(to["type"])
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", held:
                return "dyn " + " + ".join(sorted(self.path(it["trait"]) for it in held["traits"]))
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
            case "function_pointer", pointer:
                return f"fn{self.signature(pointer['sig'])}"
        raise ValueError(f"rustdoc's JSON has a type that is not known here: {tagged}")

    def signature(self, sig: Any) -> str:
        return f"({self.types(it for _, it in sig['inputs'])}) -> {self.type(sig['output'])}"

    def duties(self, path: str, generics: Any) -> Iterator[str]:
        bounded = [
            (it["name"], it["kind"]["type"]["bounds"])
            for it in generics["params"]
            if "type" in it["kind"] and not it["kind"]["type"]["is_synthetic"]
        ]
        clauses = [
            it["bound_predicate"] for it in generics["where_predicates"] if "bound_predicate" in it
        ]
        for name, bounds in bounded + [(self.type(it["type"]), it["bounds"]) for it in clauses]:
            yield from (
                f"{path} requires {name}: {it}" for one in bounds if (it := self.bounds([one]))
            )

    def describe(self, path: str, item: Any) -> Iterator[str]:
        kind, inner = variant_of(item["inner"])
        yield path
        if isinstance(inner, dict) and "generics" in inner:
            yield from self.duties(path, inner["generics"])
        match kind:
            case "module":
                yield from self.members(path, inner["items"])
            case "function":
                yield f"{path} is {'async ' * inner['header']['is_async']}fn{self.signature(inner['sig'])}"
                if inner["header"]["is_const"]:
                    yield f"{path} is const"
            case "constant" | "assoc_const" | "static" | "type_alias":
                yield f"{path} is {self.type(inner['type'])}"
            case "struct_field":
                yield f"{path} is {self.type(inner)}"
            case "struct" | "variant":
                shape, held = variant_of(inner["kind"])
                is_named = isinstance(held, dict)
                fields = held["fields"] if is_named else held or []
                is_whole = not (held["has_stripped_fields"] if is_named else None in fields)
                yield from self.parts(path, item, fields, is_whole, f"can be built as {shape}")
            case "enum":
                is_whole = not inner["has_stripped_variants"]
                yield from self.parts(
                    path, item, inner["variants"], is_whole, "can be matched whole"
                )
            case "trait":
                yield from self.trait(path, inner)
        if kind in ("struct", "enum"):
            for number in inner["impls"]:
                yield from self.impl(path, self.item(number)["inner"]["impl"])

    def members(self, path: str, numbers: Any) -> Iterator[str]:
        for member in filter(None, map(self.item, numbers)):
            use = member["inner"].get("use")
            if not use:
                yield from self.describe(f"{path}::{member['name']}", member)
            elif not (target := self.item(use["id"])) or target["crate_id"] != 0:
                yield f"{path}::{use['name']} is {self.name(use['id'])}"
            elif use["is_glob"]:
                yield from self.members(path, target["inner"]["module"]["items"])
            else:
                yield from self.describe(f"{path}::{use['name']}", target)

    def parts(self, path: str, item: Any, parts: Any, is_whole: bool, use: str) -> Iterator[str]:
        """Code that builds or matches a whole type names every part, so a new part breaks it."""
        yield from self.members(path, parts)
        if is_whole and "non_exhaustive" not in item["attrs"]:
            yield f"{path} {use}"
            yield from (f"{path} {use} requires {self.item(it)['name']}" for it in parts)

    def trait(self, path: str, trait: Any) -> Iterator[str]:
        yield from self.members(path, trait["items"])
        yield from (f"{path} requires {self.bounds([it])}" for it in trait["bounds"])
        if trait["is_dyn_compatible"]:
            yield f"{path} can be dyn"
        for member in map(self.item, trait["items"]):
            kind, inner = variant_of(member["inner"])
            if not inner[{"function": "has_body", "assoc_type": "type"}.get(kind, "value")]:
                yield f"{path} requires {member['name']}"

    def impl(self, path: str, impl: Any) -> Iterator[str]:
        if not impl["trait"]:
            yield from self.members(path, impl["items"])
        elif not impl["blanket_impl"] and not impl["is_negative"]:
            trait = self.path(impl["trait"])
            if trait not in UNSTABLE | INCIDENTAL:
                subject = self.type(impl["for"])
                is_own = subject.split("<")[0].split("::")[-1] == path.split("::")[-1]
                yield f"{path} implements {trait}" if is_own else f"{subject} implements {trait}"


def main(files: list[Path]) -> None:
    for crate in map(Crate, files):
        for line in crate.describe(crate.root["name"], crate.root):
            if not (line.startswith(GENERATED) and " requires " in line):
                print(line)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
