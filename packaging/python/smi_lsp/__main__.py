"""Runs the binary that was installed with this package. It keeps to Python 3.6, which CentOS 7 and AlmaLinux 8 have."""

import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

NAME = "smi-lsp.exe" if sys.platform == "win32" else "smi-lsp"
# As for a wrong call: 1 would mean that the check found errors.
CANNOT_RUN = 2


def places(site: Path) -> "list[Path]":
    """Where the binary can be. The PATH is not searched, since it may lead to another version."""
    # `pip install --target` moves the binary here, and leaves its record wrong.
    found = [site / "bin" / NAME]
    for record in site.glob("smi_lsp-*.dist-info/RECORD"):
        with record.open(encoding="utf-8", newline="") as rows:
            paths = [site / row[0] for row in csv.reader(rows) if row]
        found += [Path(os.path.normpath(path)) for path in paths if path.name == NAME]
    return found


def run(command: "list[str]") -> int:
    if sys.platform != "win32":
        os.execv(command[0], command)
    # Windows cannot replace a process. Ctrl+C reaches both, and the binary decides what it means.
    signal.signal(signal.SIGINT, lambda *_: None)
    status = subprocess.call(command)
    # `sys.exit` takes a signed number, and the status of a crash has the top bit set.
    return status - 2**32 if status >= 2**31 else status


def fail(problem: str) -> int:
    print(f"error: {problem}", file=sys.stderr)
    print("help: install the wheel again, with `pip install --upgrade --force-reinstall FILE`", file=sys.stderr)
    return CANNOT_RUN


def main() -> int:
    try:
        tried = places(Path(os.path.abspath(__file__)).parents[1])
        binary = next(filter(Path.is_file, tried), None)
    except OSError as error:
        return fail(f"cannot find the program {NAME}: {error}")
    if binary is None:
        return fail(f"cannot find the program {NAME} in {' or '.join(str(path.parent) for path in tried)}")
    try:
        return run([str(binary), *sys.argv[1:]])
    except OSError as error:
        return fail(f"cannot start {binary}: {error.strerror}")


if __name__ == "__main__":
    sys.exit(main())
