"""Time two commits with this checkout's harness, and print how the time of each row changed.

    python bench/compare.py OLD NEW [--rounds 2] [-k EXPRESSION]

Each commit is built in a temporary folder, so the checkout is left alone. The two take turns, and each row's best
time counts. The peers are the same on both sides, so their rows show how much of a change is noise.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import results

BENCH = Path(__file__).resolve().parent


def run(*command: str | Path, cwd: Path = BENCH) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def resolved(commit: str) -> str:
    return run("git", "rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}")


def build(commit: str, folder: Path) -> None:
    print(f"building {commit[:7]}", file=sys.stderr)
    folder.mkdir()
    run("git", "archive", "--output", folder / "source.tar", commit, cwd=BENCH.parent)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, folder / "source.tar")


def timed(folder: Path, chosen: str) -> results.Rows:
    """A benchmark that fails, as one for a function that came later does, gives no row."""
    print(f"timing the {folder.name} commit", file=sys.stderr)
    path = folder / "results.md"
    path.unlink(missing_ok=True)
    command = ["-m", "pytest", str(BENCH), "-k", chosen, f"--results={path}", "--continue-on-collection-errors"]
    paths = os.environ | {"PYTHONPATH": str(folder)}  # ahead of any installed waring
    done = subprocess.run([sys.executable, *command], cwd=folder, env=paths, capture_output=True, text=True)
    if not path.exists():
        sys.exit(f"No benchmark ran on the {folder.name} commit:\n{done.stdout}{done.stderr}")
    for line in done.stdout.splitlines():
        if line.startswith(("FAILED", "ERROR")):
            print(f"  {line}", file=sys.stderr)
    return results.read(path)


def comparison(old: list[results.Rows], new: list[results.Rows]) -> str:
    lines = [["work", "runner", "old", "new", "new / old"]]
    for key in dict.fromkeys(key for rows in new + old for key in rows):
        before, after = (min((rows[key].seconds for rows in side if key in rows), default=0) for side in (old, new))
        cells = [results.time_text(seconds) if seconds else "–" for seconds in (before, after)]
        lines.append([*key, *cells, results.ratio_text(after / before) if before and after else "–"])
    return results.table(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("old", help="a commit, such as HEAD~1")
    parser.add_argument("new", help="another, such as HEAD")
    parser.add_argument("--rounds", type=int, default=2, help="runs of each commit (default: 2)")
    parser.add_argument("-k", default="", metavar="EXPRESSION", help="only these benchmarks, as pytest chooses them")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    commits = resolved(options.old), resolved(options.new)
    with tempfile.TemporaryDirectory() as work:
        folders = Path(work, "old"), Path(work, "new")
        for commit, folder in zip(commits, folders, strict=True):
            build(commit, folder)
        runs = [timed(folder, options.k) for _ in range(options.rounds) for folder in folders]
    print(comparison(runs[0::2], runs[1::2]), end="")


if __name__ == "__main__":
    main()
