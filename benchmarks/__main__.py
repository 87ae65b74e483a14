"""python -m benchmarks [GROUP ...] prints a Markdown table. With no group, all of them run."""

import compileall
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import computation, in_browser

GROUPS = {
    "mixsqp": computation.against_mixsqp,
    "sampling": computation.against_sampling,
    "millions": computation.millions,
    "scaling": computation.scaling,
    "stars": computation.stars,
    "rookies": computation.rookies,
    "files": computation.small_files,
    "browser": in_browser.waiting,
    "users": in_browser.disturbed,
}
VERDICTS = {True: "met", False: "**missed**", None: "not run"}

chosen = sys.argv[1:] or list(GROUPS)
if not set(chosen) <= GROUPS.keys():
    sys.exit(f"Choose groups from: {', '.join(GROUPS)}")
# As installing does. Where Python is told to keep no bytecode, every start would compile it anew.
for source in ("cbd_core", "pages"):
    compileall.compile_dir(Path(__file__).parents[1] / source, quiet=1)
print("| Work | Ours | Beside | Outcome (target) | |\n|---|---|---|---|---|")
with TemporaryDirectory() as folder:
    for name in chosen:
        for *cells, met in GROUPS[name](Path(folder)):
            print(f"| {' | '.join(cells)} | {VERDICTS[met]} |", flush=True)
