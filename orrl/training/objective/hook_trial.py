"""Trying a user's hooks on a few days, before anything is started or written."""

import warnings

import numpy as np

from orrl.imports import packed
from orrl.policies.file import OwnCode
from orrl.sim import DaySource, Simulator, Stream
from orrl.views.features import FEATURE_LIMIT


def try_hooks(own: OwnCode, source: DaySource) -> int:
    """Gives the number of features."""
    count, seen = 0, []
    for hook in own.hooks:
        try:
            packed(hook.function)
        except Exception as error:
            raise hook.fault(f"cannot be pickled for the workers: {error}") from error
        days = Simulator(source.suite, source.draw(0, range(7), Stream.TRAINING))
        while not days.done:
            last_legal = np.where(days.masks(), np.arange(days.masks().shape[1]), 0).max(axis=1)
            if hook is own.reward:
                hook.step(days, last_legal)
            else:
                seen.append(hook.columns(days, count))
                count = seen[-1].shape[1]
                days.step(last_legal)
    if seen and (np.abs(np.vstack(seen)) == FEATURE_LIMIT).mean(axis=0).max() > 0.5:
        message = f"One of your features is mostly beyond ±{FEATURE_LIMIT:g}, where it is clipped."
        warnings.warn(f"{message} Times are in minutes, so scale it down.", stacklevel=4)
    return count
