#!/usr/bin/env python3
"""Weakens one atomic ordering at a time, and reports whether a loom model notices.

A site is named `file:function:operation`, so the name stays when lines move. Each site is tried at
`Relaxed` first and then at stronger orderings, up to just below its own. An ordering that survives
needs a reason in weaken_survivors.toml; the exit status is 1 if one has none, or if a reason names
a site that is gone. Needs Python 3.11 and a Unix.
"""

import argparse
import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REASONS = ROOT / "scripts" / "weaken_survivors.toml"
SHIMS = {f"src/sync/{name}.rs" for name in ["checked", "model", "native", "scheduled", "user_model"]}
# Whose models can notice a weakening, by the start of its path. The first match counts.
FLAVORS = {
    "src/flavors/ring": ["ring"],
    "src/flavors/segmented": ["segmented"],
    "src/": ["mutex", "ring", "segmented"],
}

# What each ordering promises, weakest first. One is weaker than another if it promises a subset.
PROMISES = {
    "Relaxed": set(),
    "Acquire": {"acquire"},
    "Release": {"release"},
    "AcqRel": {"acquire", "release"},
    "SeqCst": {"acquire", "release", "total order"},
}
IMPOSSIBLE = {"load": {"Release", "AcqRel"}, "store": {"Acquire", "AcqRel"}}
ORDERING = re.compile(rf"\b({'|'.join(PROMISES)})\b")
OPERATION = re.compile(r"(?<!fn )\b(load|store|swap|compare_exchange\w*|fetch_\w+|fence)\(")


@dataclass
class Site:
    name: str
    file: str
    line: int
    operation: str
    ordering: str

    def weaker_orderings(self):
        impossible = IMPOSSIBLE.get(self.operation, set())
        return [
            ordering
            for ordering, promises in PROMISES.items()
            if promises < PROMISES[self.ordering] and ordering not in impossible
        ]

    def flavors(self):
        return next(flavors for start, flavors in FLAVORS.items() if self.file.startswith(start))


def closing_parenthesis(code, start):
    """The end of the argument list that begins at `start`."""
    depth = 1
    for index in range(start, len(code)):
        depth += {"(": 1, ")": -1}.get(code[index], 0)
        if depth == 0:
            return index
    raise ValueError("unbalanced parentheses")


def sites_in(file):
    """The atomic operations in `file` that are stronger than `Relaxed`."""
    code = re.sub(r"//.*", "", (ROOT / file).read_text())
    # The models never run a statement that is for Miri alone.
    code = re.sub(r"#\[cfg\(miri\)\]\n.*", "\n", code)
    code = re.sub(r"^ *(pub\S* )?use [^;]*;", lambda use: "\n" * use[0].count("\n"), code, flags=re.M)
    sites, names, seen = [], Counter(), set()
    for call in OPERATION.finditer(code):
        found = list(ORDERING.finditer(code, call.end(), closing_parenthesis(code, call.end())))
        seen.update(ordering.start() for ordering in found)
        # A compare-and-swap has two orderings. The shim weakens the second along with the first.
        own = found[-2 if call[1].startswith("compare") else -1][0] if found else "Relaxed"
        if own == "Relaxed":
            continue
        line = code.count("\n", 0, call.start()) + 1
        # The shim knows a site by its line, so it weakens all that stand there.
        if sites and sites[-1].line == line:
            if (sites[-1].operation, sites[-1].ordering) != (call[1], own):
                sys.exit(f"{file}:{line}: two different atomic operations share a line")
            continue
        function = re.findall(r"\bfn (\w+)", code[: call.start()])[-1]
        name = f"{file.removeprefix('src/')}:{function}:{call[1]}"
        names[name] += 1
        name += f"#{names[name]}" if names[name] > 1 else ""
        sites.append(Site(name, file, line, call[1], own))
    for ordering in ORDERING.finditer(code):
        if ordering.start() not in seen:
            line = code.count("\n", 0, ordering.start()) + 1
            sys.exit(f"{file}:{line}: {ordering[0]} is not an argument of an atomic operation")
    return sites


def all_sites():
    files = sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "src").rglob("*.rs"))
    return [site for file in files if file not in SHIMS for site in sites_in(file)]


def build():
    """Builds the models, and returns the path of their binary."""
    command = "cargo loom --no-run --message-format=json-render-diagnostics"
    environment = os.environ | {"RUSTFLAGS": "--cfg fairchan_loom"}
    built = subprocess.run(command.split(), cwd=ROOT, env=environment, stdout=subprocess.PIPE)
    if built.returncode != 0:
        sys.exit("the models do not build")
    messages = map(json.loads, built.stdout.splitlines())
    return Path(next(message["executable"] for message in messages if message.get("executable")))


class Models:
    """Runs the models one at a time. What it learns of their costs and catches is kept beside the
    binary, and only decides their order."""

    def __init__(self, binary, limit):
        self.binary, self.limit = binary, limit
        listing = subprocess.check_output([binary, "--list"], text=True)
        # The lock-freedom checks let no load see an old value, and the generated scripts are slow.
        self.names = re.findall(r"^models::((?!lock_freedom|generated)\S+): test$", listing, re.M)
        self.notes_file = binary.parent / "weaken_orderings.json"
        self.notes = {"seconds": {}, "catchers": {}}
        if self.notes_file.exists():
            self.notes = json.loads(self.notes_file.read_text())
        self.known_to_pass = set()

    def run(self, name, weakening=None):
        """Returns "passed", "failed" or "cut short", and what the model printed."""
        environment = {key: value for key, value in os.environ.items() if key != "FAIRCHAN_WEAKEN"}
        limit = resource.getrlimit(resource.RLIMIT_CPU)
        if weakening:
            environment["FAIRCHAN_WEAKEN"] = weakening
            limit = (self.limit, self.limit) if self.limit else limit
        before = sum(os.times()[2:4])
        result = subprocess.run(
            [self.binary, "--exact", f"models::{name}"],
            env=environment,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, limit),
        )
        self.notes["seconds"][name] = sum(os.times()[2:4]) - before
        # An endless loop on a stale value is no fault: hardware shows the new one in the end.
        is_endless = "maximum number of branches" in result.stderr
        if is_endless or -result.returncode in (signal.SIGKILL, signal.SIGXCPU):
            return "cut short", result.stderr
        return "failed" if result.returncode else "passed", result.stderr

    def in_order(self, site, key):
        """The site's models: its last catcher, the catchers of others, and then the cheapest."""
        catchers = self.notes["catchers"]
        catches = Counter(catchers.values())
        endings = tuple(f"on_{flavor}" for flavor in site.flavors())
        return sorted(
            (name for name in self.names if name.endswith(endings)),
            key=lambda name: (
                name != catchers.get(key),
                -catches[name],
                not name.startswith("orderings::"),
                self.notes["seconds"].get(name, 0),
            ),
        )

    def hunt(self, site, ordering):
        """Returns whether a model caught the weakening, and a line about it."""
        key, verdicts = f"{site.name}={ordering}", Counter()
        try:
            for name in self.in_order(site, key):
                verdict, printed = self.run(name, f"{site.file}:{site.line}={ordering}")
                if verdict == "failed":
                    self.require_pass(name)
                    self.notes["catchers"][key] = name
                    message = re.search(r"panicked at .*\n+(.{1,48})", printed)
                    return True, f"{name} ({message[1].strip() if message else 'crash'})"
                verdicts[verdict] += 1
        finally:
            self.notes_file.write_text(json.dumps(self.notes))
        return False, ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())

    def require_pass(self, name):
        if name not in self.known_to_pass:
            verdict, printed = self.run(name)
            if verdict != "passed":
                sys.exit(f"{name} fails with nothing weakened:{printed}")
            self.known_to_pass.add(name)


def check(site, explained, models, trust_reasons):
    """Yields each weaker ordering with its verdict and a line about it."""
    survivors = []
    for ordering in site.weaker_orderings():
        has_reason = explained is not None and PROMISES[explained] <= PROMISES[ordering]
        survived = "survived" if has_reason else "UNEXPLAINED"
        weaker = [other for other in survivors if PROMISES[other] < PROMISES[ordering]]
        if has_reason and trust_reasons:
            yield ordering, "skipped", "it has a reason"
        elif weaker:
            yield ordering, survived, f"not run, as {weaker[0]} survived"
        else:
            is_caught, detail = models.hunt(site, ordering)
            if not is_caught:
                survivors.append(ordering)
            elif has_reason:
                detail += "; its reason is out of date"
            yield ordering, "caught" if is_caught else survived, detail


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="FILTER", help="part of a site's name")
    parser.add_argument("--list", action="store_true", help="name the sites and run nothing")
    parser.add_argument(
        "--trust-reasons", action="store_true", help="skip the weakenings that have a reason"
    )
    parser.add_argument(
        "--limit",
        type=int,
        default=3,
        metavar="SECONDS",
        help="CPU time after which a weakened model is cut short; 0 for none (default: 3)",
    )
    options = parser.parse_args()

    sites = all_sites()
    explained = {
        site: entry["survives_at"]
        for entry in tomllib.loads(REASONS.read_text()).get("survivor", [])
        if entry["reason"].strip()
        for site in entry["sites"]
    }
    gone = sorted(explained.keys() - {site.name for site in sites})
    sites = [site for site in sites if any(part in site.name for part in options.filters or [""])]
    if not sites:
        parser.error("no site matches; see --list")
    for name in gone:
        print(f"{REASONS.name} names a site that is gone: {name}")
    if options.list:
        for site in sites:
            print(f"{site.name}  {site.ordering}  (line {site.line})")
        return int(bool(gone))

    models, totals, started = Models(build(), options.limit), Counter(), time.monotonic()
    for site in sites:
        print(f"{site.name}  {site.ordering}", flush=True)
        results = check(site, explained.get(site.name), models, options.trust_reasons)
        for ordering, verdict, detail in results:
            totals[verdict] += 1
            print(f"  {ordering:8}{verdict:12}{detail}", flush=True)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in totals.items())
    print(f"{len(sites)} sites in {time.monotonic() - started:.0f} s: {counts}")
    return int(bool(gone or totals["UNEXPLAINED"]))


if __name__ == "__main__":
    sys.exit(main())
