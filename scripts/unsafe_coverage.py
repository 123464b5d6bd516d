#!/usr/bin/env python3
"""Runs tests/miri natively, with coverage, and names the `unsafe` blocks in `src` that it does
not enter. The exit status is 1 if there is one, apart from those in LOST_RACES. Needs
`rustup component add llvm-tools`.
"""

import bisect
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODEL_SHIMS = {ROOT / "src/sync/model.rs", ROOT / "src/sync/scheduled.rs"}
# These undo a step of a thread that has lost a race of a few instructions, so only some runs get there.
LOST_RACES = (
    "self.take_message(message, slot)",
    "published.is_err().then(",
    "cell.receive(state, slot, wakers)",
    "drop(unsafe { Box::from_raw(new) })",
)


def output(*command, **options):
    return subprocess.check_output(command, cwd=ROOT, text=True, **options)


def measure(scratch):
    """Maps each compiled file to llvm-cov's segments: [line, column, count, has count, ...]."""
    flags = "--config", "build.rustflags=['-Cinstrument-coverage']"
    build = "test --test miri --no-run --message-format=json-render-diagnostics".split()
    # Build scripts are instrumented too, and would leave their profiles in the source tree.
    discarding = os.environ | {"LLVM_PROFILE_FILE": os.devnull}
    built = output("cargo", *build, *flags, "--target-dir=target/coverage", env=discarding)
    messages = map(json.loads, built.splitlines())
    binary = next(message["executable"] for message in messages if message.get("executable"))
    raw, merged = f"{scratch}/run.profraw", f"{scratch}/run.profdata"
    output(binary, env=os.environ | {"LLVM_PROFILE_FILE": raw})
    tools = Path(output("rustc", "--print=target-libdir").strip()).parent / "bin"
    output(tools / "llvm-profdata", "merge", raw, "-o", merged)
    report = output(tools / "llvm-cov", "export", binary, f"-instr-profile={merged}", "src")
    files = json.loads(report)["data"][0]["files"]
    return {Path(file["filename"]): file["segments"] for file in files}


def position(code, offset):
    return code.count("\n", 0, offset) + 1, offset - code.rfind("\n", 0, offset)


def closing_brace(code, start):
    depth = 1
    for offset in range(start, len(code)):
        depth += {"{": 1, "}": -1}.get(code[offset], 0)
        if depth == 0:
            return offset
    raise ValueError("unbalanced braces")


def blocks(path, segments):
    """Yields the line of each `unsafe` block, and whether the first code in it ran."""
    starts = [(line, column) for line, column, *_ in segments]
    code = re.sub(r"//.*", "", path.read_text())
    for block in re.finditer(r"\bunsafe \{\s*", code):
        start, end = position(code, block.end()), position(code, closing_brace(code, block.end()))
        inside = segments[max(bisect.bisect(starts, start) - 1, 0) : bisect.bisect(starts, end)]
        # Not every token has a counter, and a function that is never compiled has none at all.
        counts = (count for _, _, count, has_count, *_ in inside if has_count)
        yield start[0], next(counts, 0) > 0


def main():
    with tempfile.TemporaryDirectory() as scratch:
        coverage = measure(scratch)
    verdicts = Counter()
    for path in sorted(set((ROOT / "src").rglob("*.rs")) - MODEL_SHIMS):
        lines = path.read_text().splitlines()
        for line, has_run in blocks(path, coverage.get(path, [])):
            needs_race = any(code in lines[line - 1] for code in LOST_RACES)
            verdict = "entered" if has_run else "left to a race" if needs_race else "NOT ENTERED"
            verdicts[verdict] += 1
            if not has_run:
                print(f"{path.relative_to(ROOT)}:{line}: {verdict}")
    print("unsafe blocks:", ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))
    return int(verdicts["NOT ENTERED"] > 0)


if __name__ == "__main__":
    sys.exit(main())
