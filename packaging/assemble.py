"""Packs each system's binary as an archive, a wheel and a .vsix. `packaging/dist` runs it."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

from notices import cargo, licence_of_binary, notices

LICENCES = ["LICENSE", "LICENSE-APACHE", "LICENSE-MIT"]
NOTICES = "LICENSE-THIRD-PARTY"
# With the files that its pages link to.
MANUAL = Path(__file__).with_name("manual.txt").read_text(encoding="utf-8").splitlines()
PYTHON_PACKAGE = Path("packaging/python/smi_lsp")


@dataclass(frozen=True)
class System:
    name: str
    binary: Path
    rust_target: str
    wheel_platform: str
    vscode_target: str


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def product_version() -> str:
    crates = json.loads(cargo("metadata", "--format-version=1", "--no-deps"))["packages"]
    version: str = next(crate["version"] for crate in crates if crate["name"] == "smi-lsp")
    if json.loads(Path("editors/vscode/package.json").read_bytes())["version"] != version:
        raise SystemExit(f"error: editors/vscode/package.json must have the version of Cargo.toml, {version}")
    return version


def copy_tracked(names: list[str], source: Path, destination: Path) -> None:
    """Only what git tracks, since trying an example can leave files beside it."""
    listed = subprocess.check_output(["git", "ls-files", "-z", "--error-unmatch", *names], cwd=source, encoding="utf-8")
    for name in filter(None, listed.split("\0")):
        (destination / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, destination / name)


def gather(system: System, folder: Path) -> None:
    """What every package holds."""
    folder.mkdir()
    for name in LICENCES:
        shutil.copyfile(name, folder / name)
    (folder / NOTICES).write_text(notices(system.rust_target), encoding="utf-8")
    shutil.copy(system.binary, folder)


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    entry.mode = 0o755 if entry.mode & 0o100 else 0o644
    return entry


def write_archive(system: System, contents: Path, output: Path) -> None:
    tree = contents.with_name("archive")
    shutil.copytree(contents, tree)
    copy_tracked(MANUAL, Path(), tree)
    if system.name == "windows":
        # With no folder around it all, since Explorer adds one.
        shutil.make_archive(str(output / contents.name), "zip", tree)
    else:
        with tarfile.open(output / f"{contents.name}.tar.gz", "w:gz") as archive:
            archive.add(tree, contents.name, filter=without_owner)


def write_wheel(system: System, contents: Path, output: Path) -> None:
    """maturin gives the metadata of pyproject.toml, but packs only what it has built itself."""
    tree = contents.with_name("wheel")
    tree.mkdir()
    run("maturin", "pep517", "write-dist-info", "--metadata-directory", tree)
    [info] = tree.iterdir()
    shutil.copy(contents / NOTICES, info / "licenses")
    metadata = (info / "METADATA").read_text(encoding="utf-8")
    metadata = metadata.replace("License-File:", f"License-File: {NOTICES}\nLicense-File:", 1)
    [declared] = re.findall("^License-Expression: (.*)", metadata, re.MULTILINE)
    metadata = metadata.replace(declared, licence_of_binary(declared, system.rust_target), 1)
    (info / "METADATA").write_text(metadata, encoding="utf-8")
    copy_tracked(["."], PYTHON_PACKAGE, tree / PYTHON_PACKAGE.name)
    # Hidden, or a check of a project that holds a virtual environment would report the examples' faults.
    copy_tracked(MANUAL, Path(), tree / PYTHON_PACKAGE.name / ".manual")
    scripts = info.with_suffix(".data") / "scripts"
    scripts.mkdir(parents=True)
    shutil.copy(system.binary, scripts)
    run("wheel", "pack", tree, "--dest-dir", contents.parent)
    [wheel] = contents.parent.glob("*.whl")
    run("wheel", "tags", "--remove", f"--platform-tag={system.wheel_platform}", wheel)
    [wheel] = contents.parent.glob("*.whl")
    shutil.move(wheel, output)


def write_vsix(system: System, contents: Path, output: Path) -> None:
    manual = contents.with_name("manual")
    copy_tracked(MANUAL, Path(), manual)
    options = [f"--server={contents}", f"--target={system.vscode_target}", f"--output={output / contents.name}.vsix"]
    run("npm", "--prefix", "editors", "run", "package", "--", f"--manual={manual}", *options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["--output", "--linux", "--windows"]:
        parser.add_argument(name, type=Path, required=True)
    parser.add_argument("--glibc", required=True, help="the oldest that the Linux binary runs on")
    options = parser.parse_args()
    # Before 20.3, pip knows only the older name of this tag.
    older_name = ".manylinux2014_x86_64" if options.glibc == "2.17" else ""
    manylinux = f"manylinux_{options.glibc.replace('.', '_')}_x86_64{older_name}"
    systems = [
        System("linux", options.linux, "x86_64-unknown-linux-gnu", manylinux, "linux-x64"),
        System("windows", options.windows, "x86_64-pc-windows-gnu", "win_amd64", "win32-x64"),
    ]
    version, output = product_version(), options.output.resolve()
    output.mkdir()
    for system in systems:
        with tempfile.TemporaryDirectory() as scratch:
            contents = Path(scratch, f"smi-lsp-{version}-{system.name}-x86_64")
            gather(system, contents)
            for write in (write_archive, write_wheel, write_vsix):
                write(system, contents, output)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
