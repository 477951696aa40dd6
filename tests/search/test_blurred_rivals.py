"""Which models get a blur that the picks have chosen."""

import numpy as np
import pytest
from cases import FAST, HOST, LENS, SLOW, blurred_picks
from searching import bench_of, contrast_of

from ftt_dolfinx.search.score import Candidate, refitted
from ftt_dolfinx.search.simplifying import without_variation
from ftt_dolfinx.search.waves import with_waves


@pytest.mark.long
def test_the_true_body_wins_under_the_blur_however_many_rivals_the_rays_put_before_it():
    with bench_of(blurred_picks(), anisotropy="none") as bench:
        host = without_variation(bench.smooth)
        halves = bench.with_discs(host, np.log(HOST / SLOW), ((7, -16.5), 2.5))
        halves = bench.with_discs(halves, np.log(HOST / SLOW), ((13, -13.5), 2.5))
        best = refitted(bench.searcher, halves)
        false = [bench.with_discs(host, np.log(HOST / FAST), ((x, z), 2)) for x in (4, 16) for z in (-3, -27)]
        lens = refitted(bench.searcher, bench.with_discs(host, np.log(HOST / SLOW), ((10, -15), 4.5))).state
        # The scores under rays are staged, so that the picks choose a blur and the lens comes last.
        states = [best.state, *false, lens]
        ranked = [Candidate(each, best.score + 50 * place) for place, each in enumerate(states, 1)]
        winner = with_waves(bench.searcher, ranked)[0]
        assert best.count == 3 and winner.count == 2
        assert winner.state.ground.blur and contrast_of(winner.state) > 0
        assert bench.overlap(winner.state, LENS) > 0.8
