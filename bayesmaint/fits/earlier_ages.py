"""The ages that an earlier fit saw, which count as seen by one that took it as its prior."""

from dataclasses import replace

import numpy as np

from bayesmaint.fits.settings import Settings
from bayesmaint.records.ages_seen import AgesSeen


def with_earlier_ages(seen: AgesSeen, settings: Settings) -> AgesSeen:
    ages = ((settings.knowledge or {}).get("borrowed") or {}).get("ages")
    doubts = settings.verdict.doubts if settings.verdict else ()
    if ages is None or any(one.code == "prior_conflict" for one in doubts):
        return seen
    horizon, reached = ages
    if settings.records is None:
        return AgesSeen(horizon, np.empty((0, 2)), reached)
    gaps = seen.gaps[seen.gaps[:, 1] > horizon].clip(horizon)
    horizon, reached = max(horizon, seen.horizon), max(reached, seen.reached)
    return replace(seen, horizon=horizon, gaps=gaps, reached=reached)
