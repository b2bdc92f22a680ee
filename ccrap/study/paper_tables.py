"""Tables made from the rows of `paper_trial`, the paper's Table 2 among them."""

from collections.abc import Sequence

import pandas as pd

from ccrap.study.stats import mean_interval

EXPERIMENTS = {"uniform": "I", "chi-square": "II"}
#: The paper's own set-up and its Table 2, in per cent. They are only ever shown beside ours.
PAPER_SETUP = {"m": 4, "k": 5, "confidence": [0.65, 0.75, 0.85, 0.95]}
PAPER_TABLE_2 = {
    "I": dict(zip(range(2500, 15001, 2500), (95.90, 97.13, 97.69, 97.94, 98.14, 98.38))),
    "II": dict(zip(range(2500, 15001, 2500), (98.67, 99.09, 99.27, 99.32, 99.42, 99.48))),
}


def overview(trials: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Each policy's means at the largest n, and the share of those trials that were feasible."""
    last = trials[trials["n"] == trials["n"].max()]
    last = last.assign(feasible_pct=100.0 * last["feasible"])
    return last.groupby(["n", "policy"], sort=False)[[*metrics, "feasible_pct"]].mean().round(3)


def competitive_ratios(trials: pd.DataFrame, comparable: bool = True) -> pd.DataFrame:
    """Table 2. The paper's column is empty for other sizes, or if the set-up is not `comparable`."""
    own = trials[trials["policy"] == "alg3"]
    own = own.assign(experiment=own["inputs"].map(EXPERIMENTS))
    table = mean_interval(own, ["experiment", "n"], "ratio_pct")
    table.columns = ["experiment", "n", "ratio_pct", "ci95_pct"]
    paper = [PAPER_TABLE_2[e].get(n) if comparable else None for e, n in table.iloc[:, :2].values]
    return table.assign(paper_pct=pd.Series(paper, dtype=float))


def side_by_side(ratios: pd.DataFrame) -> pd.DataFrame:
    """Table 2 as the paper lays it out: a column for each n, with ours above the paper's."""
    rows = {}
    for experiment, own in ratios.set_index("n").groupby("experiment"):
        interval = own["ci95_pct"].map(" ± {:.2f}".format, na_action="ignore").fillna("")
        rows[f"{experiment}, ours"] = own["ratio_pct"].map("{:.2f}".format) + interval
        rows[f"{experiment}, paper"] = own["paper_pct"].map("{:.2f}".format).replace("nan", "")
    return pd.DataFrame(rows).T.rename_axis(index="Experiment", columns=None).reset_index()


def to_latex(table: pd.DataFrame) -> str:
    """A booktabs tabular."""
    return (
        table.to_markdown(index=False, tablefmt="latex_booktabs", disable_numparse=True).replace(
            "±", r"$\pm$"
        )
        + "\n"
    )
