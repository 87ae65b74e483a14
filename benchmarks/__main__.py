"""python -m benchmarks [GROUP ...] prints a Markdown table. With no group, all of them run."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import computation, in_browser

GROUPS = {
    "mixsqp": computation.against_mixsqp,
    "millions": computation.millions,
    "scaling": computation.scaling,
    "stars": computation.stars,
    "rookies": computation.rookies,
    "browser": in_browser.waiting,
    "users": in_browser.many_users,
}
VERDICTS = {True: "met", False: "**missed**", None: "not run"}

chosen = sys.argv[1:] or list(GROUPS)
if not set(chosen) <= GROUPS.keys():
    sys.exit(f"Choose groups from: {', '.join(GROUPS)}")
print("| Work | Ours | Beside | Outcome (target) | |\n|---|---|---|---|---|")
with TemporaryDirectory() as folder:
    for name in chosen:
        for *cells, met in GROUPS[name](Path(folder)):
            print(f"| {' | '.join(cells)} | {VERDICTS[met]} |", flush=True)
