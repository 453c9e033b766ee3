"""Fuzz the container and every decoder: python -m tests.fuzz --count 100000"""

import argparse
import logging
import shutil
import tempfile
from pathlib import Path

from codec.threads import thread_count
from tests.fuzz.campaign import fuzz

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--count", type=int, default=100_000, help="how many mutated streams")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--jobs", type=int, default=thread_count(), help="worker processes")
parser.add_argument("--browser", action="store_true", help="the WebAssembly decoder, in one job")
parser.add_argument("--serving", action="store_true", help="lqv serve and lqv play, on loopback")
arguments = parser.parse_args()

logging.getLogger("lqv").setLevel(logging.ERROR)
if arguments.browser:
    from tests.fuzz.browser import fuzz_in_browser

    outcomes = fuzz_in_browser(arguments.count, arguments.seed)
elif arguments.serving:
    from tests.fuzz.serving import fuzz_player, fuzz_server

    outcomes = fuzz_server(arguments.count // 2, arguments.seed)
    outcomes += fuzz_player(arguments.count - outcomes.total(), arguments.seed)
else:
    folder = Path(tempfile.mkdtemp(prefix="lqv-fuzz-"))
    outcomes = fuzz(folder, arguments.count, arguments.seed, arguments.jobs)
    shutil.rmtree(folder)
counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
print(f"{outcomes.total()} streams without a crash, hang or bad index: {counts}")
