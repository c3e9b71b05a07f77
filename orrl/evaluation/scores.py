"""The paper's score table."""

import pandas as pd

from orrl.evaluation.metrics import PAPER_METRICS


def score_table(means: pd.DataFrame) -> pd.DataFrame:
    """Scale each metric from the worst policy (0) to the best (1), and average the seven."""
    signs = pd.Series({key: 1 if m.more_is_better else -1 for key, m in PAPER_METRICS.items()})
    merit = means[list(PAPER_METRICS)].astype(float) * signs
    # Where all are equal, all are best.
    scores = ((merit - merit.min()) / (merit.max() - merit.min())).fillna(1.0)
    return scores.assign(average=scores.mean(axis=1))
