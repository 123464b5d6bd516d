#!/usr/bin/env python3
"""Shows that the tests bite: puts each fault of mutations.toml into a copy of the source, and requires
that the test which is named there fails.

All the mutations go into one copy, each behind a switch that an environment variable turns on, so
the copy is built once. The exit status is 1 if a pattern no longer matches, or if a mutation is not
caught. Every run checks all the patterns. Needs Python 3.11.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TABLE = ROOT / "scripts" / "mutations.toml"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
COPY = TARGET / "mutated"
VARIABLE = "FAIRCHAN_MUTATION"
SWITCH = f"""
fn is_mutated(name: &str) -> bool {{
    static CHOSEN: std::sync::LazyLock<std::string::String> =
        std::sync::LazyLock::new(|| std::env::var("{VARIABLE}").unwrap_or_default());
    *CHOSEN == name
}}
"""
# The settings of a longer run or of a replay would change what a test covers.
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith("FAIRCHAN_SCHEDULER_")}
ENVIRONMENT["CARGO_TARGET_DIR"] = str(TARGET)


def find_spans(mutations):
    """Maps each file to the spans that are mutated in it, and each span to its mutations' names."""
    spans, errors = defaultdict(lambda: defaultdict(list)), []
    for name, mutation in mutations.items():
        file = mutation["file"]
        source = (ROOT / file).read_text() if (ROOT / file).is_file() else ""
        pattern = r"\s*".join(map(re.escape, re.findall(r"\w+|\S", mutation["original"])))
        found = [match.span() for match in re.finditer(pattern, source)]
        if len(found) != 1:
            errors.append(f"{name}: `{mutation['original']}` occurs {len(found)} times in {file}")
        elif any(span != found[0] and span[0] < found[0][1] and found[0][0] < span[1] for span in spans[file]):
            errors.append(f"{name}: its pattern overlaps another in {file}")
        else:
            spans[file][found[0]].append(name)
    if errors:
        sys.exit("\n".join([*errors, f"Bring {TABLE.relative_to(ROOT)} up to date with the source."]))
    return spans


def make_copy(mutations, spans):
    shutil.rmtree(COPY, ignore_errors=True)
    ignored = shutil.ignore_patterns(".git", "target", TARGET.name)
    shutil.copytree(ROOT, COPY, ignore=ignored, symlinks=True, copy_function=shutil.copy)
    for file, names_by_span in spans.items():
        source = (COPY / file).read_text()
        for (start, end), names in sorted(names_by_span.items(), reverse=True):
            original = source[start:end]
            arms = "".join(
                f'_ if crate::is_mutated("{name}") => {{ {mutations[name]["mutant"]} }} ' for name in names
            )
            semicolon = ";" if original.endswith(";") else ""
            source = f"{source[:start]}(match () {{ {arms}_ => {{ {original} }} }}){semicolon}{source[end:]}"
        (COPY / file).write_text(source)
    library = COPY / "src" / "lib.rs"
    library.write_text(f"#![allow(unused)]\n{library.read_text()}{SWITCH}")
    # The copy shares the built dependencies. Its own version keeps its builds apart from the real ones.
    manifest = COPY / "Cargo.toml"
    manifest.write_text(re.sub(r'^version = "(.*)"', r'version = "\1+mutated"', manifest.read_text(), count=1, flags=re.M))


def run(command, **variables):
    """Runs a script of the copy. Returns whether it passed, and what it printed."""
    result = subprocess.run(
        [COPY / "scripts" / command[0], *command[1:]],
        env=ENVIRONMENT | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return result.returncode == 0, result.stdout


def try_scheduler(name, test):
    """Returns whether the test caught the mutation, and how, or else why not."""
    command = ["scheduler.sh", "--exact", test]
    passed, output = run(command, **{VARIABLE: name})
    # Only a failure inside a case has this form, so a broken build or a missing test does not count.
    failure = re.search(r"FAILED: (.*?)\nin case (\d+)", output, re.S)
    if passed or not failure:
        return False, output
    if not run(command, FAIRCHAN_SCHEDULER_REPLAY=failure[2])[0]:
        return False, f"case {failure[2]} fails without the mutation too"
    return True, f"case {failure[2]}: {' '.join(failure[1].splitlines()[:2])}"


def try_miri(name, test):
    """Like `try_scheduler`, with the races of the short form of miri.sh."""
    flags = f"-Zmiri-env-set={VARIABLE}={name}"
    passed, output = run(["miri.sh", "races"], FAIRCHAN_MIRI_FILTER=test, MIRIFLAGS=flags)
    failure = re.search(r"^error: (Undefined Behavior: .*)", output, re.M)
    if passed or not failure:
        return False, output
    return True, failure[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="FILTER", help="part of a mutation's name")
    parser.add_argument("--check", action="store_true", help="only check that the patterns match")
    parser.add_argument("--miri", action="store_true", help="try the mutations that Miri catches instead")
    options = parser.parse_args()

    table = tomllib.loads(TABLE.read_text())
    mutations = table["mutations"]
    spans = find_spans(mutations)
    if options.check:
        return print(f"the patterns of all {len(mutations)} mutations match")

    kind, attempt = ("miri", try_miri) if options.miri else ("scheduler", try_scheduler)
    tests = {name: table["tests"][mutation["caught_by"]].get(kind) for name, mutation in mutations.items()}
    chosen = [name for name, test in tests.items() if test and any(part in name for part in options.filters or [""])]
    if not chosen:
        parser.error("no mutation matches")

    make_copy(mutations, spans)
    if not options.miri:
        is_built, output = run(["scheduler.sh", "--list"])
        if not is_built:
            sys.exit(f"{output}\nThe mutated copy in {COPY} does not build.")
    missed = []
    # miri.sh uses every core by itself.
    with ThreadPoolExecutor(1 if options.miri else os.cpu_count()) as pool:
        for name, (is_caught, detail) in zip(chosen, pool.map(lambda name: attempt(name, tests[name]), chosen)):
            print(f"{name}: {'caught' if is_caught else 'NOT CAUGHT'} by {tests[name]}, {detail}", flush=True)
            if not is_caught:
                missed.append(name)
    print(f"{len(chosen) - len(missed)} of {len(chosen)} mutations were caught")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
