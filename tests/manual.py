"""Reads the console examples of the manual, so that tests can run them."""

import re


def commands(page_text):
    """Yields each command of the console blocks, with the lines of output that the page shows."""
    for block in re.findall(r"```console\n(.*?)```", page_text, re.DOTALL):
        for example in f"\n{block}".split("\n$ ")[1:]:
            command, *shown = example.splitlines()
            yield command, shown


def missing_lines(shown, printed):
    """The shown lines that were not printed in that order. In them, … stands for any text."""
    lines = (line.rstrip() for line in printed.splitlines())
    patterns = {line: ".*".join(map(re.escape, line.split("…"))) for line in shown}
    return [line for line in shown if not any(re.fullmatch(patterns[line], x) for x in lines)]
