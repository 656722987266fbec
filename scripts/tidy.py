"""Runs clang-tidy on a build's translation units, skipping those that passed before and have not changed.

    tidy.py BUILD_FOLDER [SOURCE_FOLDER...]

RIGOR_TIDY_JOBS limits how many run at once.
"""
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "rigor-tidy"
TIDY = ["clang-tidy-19", "--quiet", "--extra-arg=-Wno-unknown-warning-option", "--extra-arg=-Wno-error"]


def includes(path: Path) -> list[Path]:
    """The project's own files that `path` includes."""
    names = re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE)
    return [ROOT / name for name in names if (ROOT / name).exists()]


def fingerprint(unit: Path, command: str) -> str:
    """A hash of all that decides the unit's result, the same in every clone."""
    seen = {ROOT / ".clang-tidy"}
    pending = [unit]
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += includes(path)
    digest = hashlib.sha256(" ".join([*TIDY, command.replace(str(ROOT), "")]).encode())
    for path in sorted(seen):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def check(build: Path, unit: Path, command: str) -> bool:
    passed = CACHE / fingerprint(unit, command)
    if passed.exists():
        return True
    result = subprocess.run([*TIDY, "-p", str(build), str(unit)], capture_output=True, text=True, check=False)
    print(f"{unit.name}: {'FAILED' if result.returncode else 'ok'}\n{result.stdout}", end="", flush=True)
    if result.returncode == 0:
        passed.touch()
    return result.returncode == 0


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    folders = [Path(folder).resolve() for folder in sys.argv[2:]] or [ROOT]
    units = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["file"])
        sources = includes(unit) if unit.parent == build / "units" else [unit]
        if any(s.is_relative_to(f) and not s.is_relative_to(build) for s in sources for f in folders):
            units[unit] = entry["command"]
    CACHE.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(int(os.environ.get("RIGOR_TIDY_JOBS", os.cpu_count() or 1))) as pool:
        results = list(pool.map(lambda unit: check(build, unit, units[unit]), units))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
