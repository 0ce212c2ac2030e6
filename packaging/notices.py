"""The licences of the code that others wrote and the binary holds."""

import json
import re
import subprocess
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
UNDER_APACHE = "Used under the Apache License 2.0, which is in LICENSE-APACHE."
HEAD = """smi-lsp includes the following software, unchanged.
The source of a crate is at https://crates.io/crates/NAME/VERSION.
"""


class Runtime(NamedTuple):
    title: str
    licence: str
    # zig carries both libraries, and so their licences.
    text_in_zig: str


def runtime(target: str) -> Runtime:
    if "windows" in target:
        return Runtime("The MinGW-w64 runtime", "ZPL-2.1", "lib/libc/mingw/COPYING")
    return Runtime("LLVM's libunwind", "Apache-2.0 WITH LLVM-exception", "lib/libunwind/LICENSE.TXT")


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], encoding="utf-8")


def linked_crates(target: str) -> Iterator[dict[str, Any]]:
    # `cargo metadata` alone would add the crates that only tests and macros use.
    tree = cargo("tree", "--package=smi-lsp", "--edges=normal,no-proc-macro", "--prefix=none", f"--target={target}")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    for crate in json.loads(cargo("metadata", "--format-version=1", f"--filter-platform={target}"))["packages"]:
        if crate["source"] is not None and (crate["name"], f"v{crate['version']}") in linked:
            yield crate


def licence_of_binary(declared: str, target: str) -> str:
    """The SPDX expression of pyproject.toml, which must cover every crate, and the licence of the runtime."""
    named = set(declared.split(" AND "))
    for crate in linked_crates(target):
        for choice in (crate["license"] or "").split(" AND "):
            if named.isdisjoint(re.split(" OR |/", choice.strip("()"))):
                raise SystemExit(f"error: the licence in pyproject.toml lacks `{choice}`, of the crate {crate['name']}")
    return f"{declared} AND {runtime(target).licence}"


def of_crates(target: str) -> Iterator[tuple[str, str]]:
    """Each title, with each of its texts."""
    for crate in linked_crates(target):
        title = f"{crate['name']} {crate['version']} ({crate['license']})"
        inside = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
        paths = [path for path in inside if LICENCE_FILE.match(path.name) and path.is_file() and path.suffix != ".rs"]
        if paths:
            yield from ((title, path.read_text(encoding="utf-8", errors="replace")) for path in paths)
        elif "Apache-2.0" in re.split(" OR |/", crate["license"] or ""):
            yield f"{title}, by {', '.join(crate['authors'])}", UNDER_APACHE
        else:
            raise SystemExit(f"error: the crate {title} has no licence file to pass on")


def of_runtime(target: str) -> Iterator[tuple[str, str]]:
    yield "The Rust standard library (MIT OR Apache-2.0), by the Rust Project Developers", UNDER_APACHE
    title, _, path = runtime(target)
    yield title, files("ziglang").joinpath(path).read_text(encoding="utf-8")


def notices(target: str) -> str:
    """Each text once, under the titles of all that share it."""
    titles: dict[str, set[str]] = {}
    for title, text in [*of_crates(target), *of_runtime(target)]:
        titles.setdefault(text.strip("\n"), set()).add(title)
    sections = ("\n".join(["=" * 80, *sorted(names), "-" * 80, text, ""]) for text, names in titles.items())
    return "\n".join([HEAD, *sections])
