"""Runs a check on source files, skipping those that passed it before and have not changed.

RIGOR_LINT_JOBS limits how many run at once.
"""
import hashlib
import json
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHES = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))


@dataclass(frozen=True)
class Unit:
    """A translation unit of the build."""
    path: Path
    command: str
    sources: list[Path]  # The project's .cc files that it is made of.


@dataclass(frozen=True)
class Check:
    path: Path
    arguments: list[str]
    flags: str  # With the file and all that it includes, these decide the result.


def includes(path: Path) -> list[Path]:
    """The project's own files that `path` includes."""
    names = re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE)
    return [ROOT / name for name in names if (ROOT / name).exists()]


def find_units(build: Path, folder_names: list[str]) -> list[Unit]:
    """Those with a source in one of the folders, or in any if none is given."""
    folders = [Path(name).resolve() for name in folder_names] or [ROOT]
    units = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        path = Path(entry["file"])
        sources = includes(path) if path.parent == build / "units" else [path]
        if any(s.is_relative_to(f) and not s.is_relative_to(build) for s in sources for f in folders):
            units[path] = Unit(path, entry["command"], sources)
    return list(units.values())


def fingerprint(check: Check, configuration: list[Path]) -> str:
    """A hash of all that decides the result, the same in every clone."""
    seen = set(configuration)
    pending = [check.path]
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += includes(path)
    digest = hashlib.sha256(check.flags.replace(str(ROOT), "").encode())
    for path in sorted(seen):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def run_checks(name: str, checks: list[Check], configuration: list[Path]) -> int:
    """Prints what the failing ones said, and returns an exit status."""
    cache = CACHES / f"rigor-{name}"
    cache.mkdir(parents=True, exist_ok=True)

    def run(check: Check) -> bool:
        passed = cache / fingerprint(check, configuration)
        if passed.exists():
            return True
        result = subprocess.run(check.arguments, capture_output=True, text=True, check=False)
        if result.returncode == 0:
            passed.touch()
        else:
            print(f"{check.path.name}: FAILED\n{result.stdout}{result.stderr}", end="", flush=True)
        return result.returncode == 0

    with ThreadPoolExecutor(int(os.environ.get("RIGOR_LINT_JOBS", os.cpu_count() or 1))) as pool:
        results = list(pool.map(run, checks))
    print(f"{sum(results)} of {len(results)} passed")
    return 0 if all(results) else 1
