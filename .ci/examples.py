"""Run the `sh` and `python` blocks of Markdown pages, from the current folder.

The README's first block makes .venv, which the later ones use. With --tests, run only the block
that calls pytest; otherwise run every other block.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [".venv/bin/python", "-c"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path)
    parser.add_argument("--tests", action="store_true")
    arguments = parser.parse_args()
    blocks = [
        (page, language, code)
        for page in arguments.pages
        for language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if ("pytest" in code) == arguments.tests and ".ci/run" not in code
    ]
    if not blocks:
        sys.exit("Found no block to run.")
    activated = os.environ | {"PATH": f"{Path.cwd()}/.venv/bin{os.pathsep}{os.environ['PATH']}"}
    for page, language, code in blocks:
        print(f"-- {page}\n{code}", flush=True)
        environment = None if "-m venv" in code else activated
        if subprocess.run([*RUNNERS[language], code], env=environment, check=False).returncode:
            sys.exit(f"That example from {page} failed.")


if __name__ == "__main__":
    main()
