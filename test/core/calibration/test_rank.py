import numpy as np
import pytest
from checks import PATIENT, cloud
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from prs_node.core import pipeline
from prs_node.core.calibration.rank import calibration_count, claim_for, conformal_rank
from prs_node.core.requests import FitRequest
from prs_node.core.samples import as_rows, clean
from prs_node.settings import Settings

levels = st.sampled_from([0.5, 0.8, 0.9, 0.95, 0.99])


@given(st.integers(1, 3000), levels, levels)
def test_the_pac_rank_is_the_least_that_suffices(count, coverage, confidence):
    enough = binom.cdf(np.arange(count + 1), count, coverage) >= confidence - 1e-12
    assert conformal_rank(count, "pac", coverage, confidence) - (enough.argmax() + 1) in (0, 1)
    assert (
        binom.cdf(conformal_rank(count, "pac", coverage, confidence) - 1, count, coverage)
        >= confidence - 1e-12
    )


@pytest.mark.parametrize(("count", "coverage", "rank"), [(9, 0.9, 9), (8, 0.9, 9), (99, 0.07, 7)])
def test_the_marginal_rank_suffers_no_rounding(count, coverage, rank):
    assert conformal_rank(count, "marginal", coverage, 0.95) == rank


@given(st.sampled_from(["pac", "marginal"]), levels)
def test_more_samples_never_lose_the_guarantee(guarantee, coverage):
    counts = [calibration_count(total, guarantee, coverage, 0.95) for total in range(1, 450)]
    claimed = [claim_for(count, guarantee, coverage, 0.95).coverage for count in counts]
    assert claimed == sorted(claimed)
    assert claimed[-1] == coverage
    assert all(count <= total for total, count in enumerate(counts))


def test_no_solver_reads_a_calibration_sample(monkeypatch):
    settings, solve = Settings.of({**PATIENT, "max_polygons": 3}), pipeline.solve
    requests = [FitRequest(clean(*as_rows(cloud(), None)))]
    expected = pipeline.run(requests, settings, np.inf).sets.results()

    def blindfolded(batch, *arguments, **options):
        held_out = batch.rows[:, batch.entries["middle"][0] : batch.entries["end"][0]]
        saved, held_out[:] = held_out.copy(), np.nan
        assert held_out.shape[1] > 500
        solve(batch, *arguments, **options)
        held_out[:] = saved

    monkeypatch.setattr(pipeline, "solve", blindfolded)
    assert pipeline.run(requests, settings, np.inf).sets.results() == expected
