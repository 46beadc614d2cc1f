"""Where ArviZ would misread a sound fit. These cast no doubt on the fit, or on any plan."""

import logging

from bayesmaint.base.errors import is_silenced

ARVIZ_NOTES = logging.getLogger("bayesmaint.arviz")

COUNTED_ROWS = (
    "Some rows stand for several units, and ArviZ takes each row as one, so az.loo, "
    "az.kaplan_meier and its predictive plots are wrong for this fit. Use bayesmaint's compare, "
    "plot_reliability and dashboard, which count every unit."
)
_FALSE_MISFIT = (
    "So az.loo_pit, az.plot_ppc_dist and the like show a misfit even if the model is right. Use "
    "bayesmaint's diagnose or dashboard."
)
CENSORED_LIVES = (
    "The replicated lives are uncensored, but the data hold survivors or inspection intervals, "
    f"which ArviZ reads as failures at the last age seen working. {_FALSE_MISFIT} Without "
    "intervals, late entry or counts, az.plot_ppc_censored(extrapolation_factor=None) serves too."
)
TIMED_FAILURES = (
    "Each row of the data ends at its own failure, but the replicated counts are for the same "
    f"stretch of time, with any number of failures. {_FALSE_MISFIT}"
)
MODES = (
    "This fit's log-likelihood also scores which mode failed, so az.compare ranks it far below "
    "any fit without modes, however good it is. Compare it only with fits of the same modes."
)
JUMPS = (
    "This fit's baseline jumps at each failure time, so its log-likelihood is no density, and "
    "az.compare cannot rank it against a smooth model. bayesmaint's compare checks for this."
)


def log_note(note: str) -> None:
    if not is_silenced():
        ARVIZ_NOTES.warning(note)


class NoteOnce:
    """For a function that PyMC calls for every draw."""

    def __init__(self, note: str) -> None:
        self._note, self._is_logged = note, False

    def __call__(self) -> None:
        if not self._is_logged:
            self._is_logged = True
            log_note(self._note)
