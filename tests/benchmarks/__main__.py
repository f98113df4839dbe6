"""Prints the table of docs/performance.md:  python tests/benchmarks [first_order monte_carlo ...]"""

import os
import platform
import sys
import tempfile

import growth
import logs
import page
import peers
import scaling
import stacks

PARTS = (
    peers.first_order,
    peers.monte_carlo,
    peers.properties,
    peers.sampling,
    stacks.stacks,
    peers.start_up,
    page.page,
    logs.logs,
    scaling.scaling,
    growth.growth,
)

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| work | uq | peer | ratio | target | |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["UQ_CACHE_DIR"] = cache
        for part in PARTS:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
