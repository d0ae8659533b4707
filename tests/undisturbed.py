"""Prints the hour at which each recommendation opens: undisturbed.py CONFIG EVENTS.jsonl"""

import json
import sys
from itertools import islice
from pathlib import Path

from tests.support import new_post, send

post, opened = new_post(Path(sys.argv[1]).read_text()), {}
with Path(sys.argv[2]).open() as lines:
    while events := [json.loads(line) for line in islice(lines, 20_000)]:
        opened |= {found["id"]: found["opened_hours"] for found in send(post, *events)}
print(json.dumps(opened))
