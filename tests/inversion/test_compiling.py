import os
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
from numba.core import event
import ftt_dolfinx

def progress(step, done):
    steps.append(step)
    if step == "a smooth model":
        event.register("numba:compile", late)

steps, late = [], event.RecordingListener()
ftt_dolfinx.invert(sys.argv[1], cells=16, progress=progress)
print(sum("compiling" in step for step in steps), len(late.buffer))
"""


@pytest.mark.long
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs a spare core")
def test_a_first_run_says_that_it_compiles_and_leaves_nothing_to_the_solve(execute, tmp_path):
    words = "env", f"NUMBA_CACHE_DIR={tmp_path}", "NUMBA_NUM_THREADS=2", sys.executable, "-c", SCRIPT
    picks = Path(__file__).parents[2] / "demos" / "data" / "crosshole.csv"
    assert [execute(*words, picks).stdout.split() for _ in range(2)] == [["1", "0"], ["0", "0"]]
