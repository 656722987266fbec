"""Checks that each source file compiles without the others of its directory.

The build compiles a directory as one unit, where a file can use what only its neighbour includes.

    compile_alone.py BUILD_FOLDER [SOURCE_FOLDER...]
"""
import shlex
import sys
from pathlib import Path

from unit_cache import Check, find_units, run_checks


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    checks = []
    for unit in find_units(build, sys.argv[2:]):
        words = shlex.split(unit.command)
        compiler = [*words[:words.index("-o")], "-fsyntax-only"]
        checks += [Check(source, [*compiler, str(source)], " ".join(compiler)) for source in unit.sources]
    return run_checks("alone", checks, [])


if __name__ == "__main__":
    sys.exit(main())
