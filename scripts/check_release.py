#!/usr/bin/env python3
"""Checks that programs written against a release still compile and work.

    scripts/check_release.py                             both parts, against the last release
    scripts/check_release.py api                         one part
    scripts/check_release.py tests --test conformance    other arguments go to `cargo test`

`api` documents the release and the working tree with the same rustdoc, and fails if a declaration
or a trait implementation of the release, auto traits included, is no longer there word for word.
That also reports some harmless changes, such as a looser bound. Once one has been judged, it goes
into release_changes.toml with its reason.

`tests` runs the release's tests, and builds its examples, on the working tree's source.

Needs Python 3.11, and the release in the git history. Builds are kept in target/release-check.
"""

import argparse
import html
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

LAST_RELEASE = "58bda4a"

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "release-check"
ACCEPTED = tomllib.loads((ROOT / "scripts" / "release_changes.toml").read_text())

# The feature sets whose API differs.
BUILDS = {"all features": "--all-features", "no std": "--no-default-features"}

DECLARATION = re.compile(
    r'<pre class="rust item-decl">(.*?)</pre>|<h([34]) class="code-header">(.*?)</h\2>', re.DOTALL
)


def export(release, folder, *paths):
    """Writes `paths` of the release, or all of it, into `folder`, as files that cargo sees as new."""
    archive = subprocess.check_output(["git", "archive", release, *paths], cwd=ROOT)
    subprocess.run(["tar", "-xm", "-C", folder], input=archive, check=True)


def empty_folder(name):
    shutil.rmtree(WORK / name, ignore_errors=True)
    (WORK / name).mkdir(parents=True)
    return WORK / name


def cargo(folder, target, *arguments):
    environment = os.environ | {"CARGO_TARGET_DIR": str(WORK / target)}
    return subprocess.run(["cargo", *arguments], cwd=folder, env=environment).returncode == 0


def plain_text(markup):
    """A declaration on one line, however rustdoc has laid it out."""
    markup = re.sub(r'<a href="#" class="tooltip".*?</a>|<summary.*?</summary>', "", markup)
    text = html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<div", " <div")))
    text = re.sub(r", ?(?=\)|$)|(?<=\() ", "", " ".join(text.split()))
    # The bounds of an auto trait come in no fixed order.
    return re.sub(r"\w+( \+ \w+)+", lambda bounds: " + ".join(sorted(bounds[0].split(" + "))), text)


def declarations(package, features):
    """Each public declaration, behind the name of its page and of the `impl` that it is in."""
    pages = WORK / "api-target" / "doc" / "fairchan"
    shutil.rmtree(pages.parent, ignore_errors=True)
    if not cargo(package, "api-target", "doc", "--quiet", "--no-deps", features):
        sys.exit(f"cannot document {package}")
    found = set()
    for page in pages.rglob("*.html"):
        name, block = str(page.relative_to(pages).with_suffix("")), ""
        # Blanket implementations belong to other crates.
        markup = page.read_text().split('<h2 id="blanket-implementations"')[0]
        for item, level, header in DECLARATION.findall(markup):
            text = plain_text(item or header)
            if level == "3":
                block = text
            # Of a macro only the name is compared. The release's tests check its syntax.
            if page.name.startswith("macro."):
                text = "the macro"
            found.add(f"{name}: {block}: {text}" if level == "4" else f"{name}: {text}")
    return found


def check_api(release):
    released = empty_folder("released")
    export(release, released)
    has_passed = True
    for build, features in BUILDS.items():
        before, now = declarations(released, features), declarations(ROOT, features)
        if not any("fn try_send" in declaration for declaration in before):
            sys.exit("the methods were not found: has rustdoc's markup changed?")
        gone = sorted(before - now - ACCEPTED["api"].keys())
        print(f"{build}: {len(before)} released declarations, {len(gone)} changed or gone")
        for declaration in gone:
            print(f"    {declaration}")
        has_passed = has_passed and not gone
    return has_passed


def check_tests(release, arguments):
    mixed = empty_folder("mixed")
    export(release, mixed, "tests", "examples")
    for folder in ["src", "benches", "docs"]:
        shutil.copytree(ROOT / folder, mixed / folder, copy_function=shutil.copy)
    for file in ["Cargo.lock", "README.md"]:
        shutil.copy(ROOT / file, mixed)

    # The manifest is the working tree's, but for the tables that name tests and examples.
    targets = re.compile(r"^\[\[(?:test|example)\]\]\n(?:\w.*\n)*", re.MULTILINE)
    released = subprocess.check_output(["git", "show", f"{release}:Cargo.toml"], cwd=ROOT, text=True)
    manifest = targets.sub("", (ROOT / "Cargo.toml").read_text())
    (mixed / "Cargo.toml").write_text("\n".join([manifest, *targets.findall(released)]))

    skipped = [f"--skip={test}" for test in ACCEPTED["tests"]]
    chosen = arguments or ["--tests", "--examples"]
    return cargo(mixed, "tests-target", "test", "--quiet", "--no-fail-fast", *chosen, "--", *skipped)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--release", default=LAST_RELEASE, help="a commit or tag")
    parser.add_argument("part", nargs="?", choices=["api", "tests"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if options.arguments and options.part != "tests":
        parser.error("only `tests` takes further arguments")

    results = []
    if options.part != "tests":
        results.append(check_api(options.release))
    if options.part != "api":
        results.append(check_tests(options.release, options.arguments))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
