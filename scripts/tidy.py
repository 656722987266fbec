"""Runs clang-tidy on a build's translation units.

    tidy.py BUILD_FOLDER [SOURCE_FOLDER...]
"""
import sys
from pathlib import Path

from unit_cache import ROOT, Check, find_units, run_checks

TIDY = ["clang-tidy-19", "--quiet", "--extra-arg=-Wno-unknown-warning-option", "--extra-arg=-Wno-error"]


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    checks = [Check(unit.path, [*TIDY, "-p", str(build), str(unit.path)], " ".join([*TIDY, unit.command]))
              for unit in find_units(build, sys.argv[2:])]
    return run_checks("tidy", checks, [ROOT / ".clang-tidy"])


if __name__ == "__main__":
    sys.exit(main())
