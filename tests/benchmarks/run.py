"""Print the tables of docs/performance.md. This needs pyslise, and an otherwise idle machine."""

import os
import sys
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent))

import peer
import scaling
from markdown import print_table

if __name__ == "__main__":
    print_table(
        "Speed as a multiple of pyslise's", peer.table(["cpm", "adaptive", "prufer", "chc", "sinc"])
    )
    print_table("Scaling", scaling.table())
    print_table("Cold start", scaling.cold_starts())
