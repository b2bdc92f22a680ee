import pandas as pd
import pytest

from ccrap.experiments import paper_trial
from ccrap.study.paper_tables import PAPER_SETUP, competitive_ratios


@pytest.mark.parametrize("inputs", ["uniform", "chi-square"])
def test_first_column_of_table_2_is_the_papers(inputs):
    rows = [row for trial in range(20) for row in paper_trial(inputs, 2500, trial, **PAPER_SETUP)]
    (cell,) = competitive_ratios(pd.DataFrame(rows)).itertuples()
    assert cell.ratio_pct == pytest.approx(cell.paper_pct, abs=0.25)
    assert max(row["bound_gap"] for row in rows) <= 1e-6
