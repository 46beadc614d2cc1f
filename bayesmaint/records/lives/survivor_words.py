"""What a column of modes may hold for a unit that has not failed."""

import re
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.misreadings.spellings import unaccented
from bayesmaint.tables.names import fold
from bayesmaint.tables.status import SURVIVED

# The patterns are for a label without accents, spaces or punctuation.
_SURVIVOR = re.compile(
    r"(is|right|rechts)?(cens|censor(ed|ing)?|cencored|censur(e|ee|a|ad[oa]|at[oa])|zensiert)s?"
    r"|gecensureerd|(un|non|not|never|notyet|hasnot)failed|(no|non)(fail|failure|event)s?"
    r"|didn[o]?tfail|eventfree|(un|not)broken|surviv(or|ors|ing|al|ant|ante|e|es)|suspensions"
    r"|(still)?(alive|active|running|working|operating|operational|inservice|inuse|inoperation)"
    r"|none|ok|no|intact|intakt|intact[oa]|durchlaufer|durchlaeufer|uberlebt|ueberlebt"
    r"|keinausfall|nichtausgefallen|inbetrieb|enservice|(sans|pasde|aucune)(defaillance|panne)"
    r"|nondefaillante?|sinfall[ao]s?|enservicio|sobreviviente|superviviente|suspendid[oa]"
    r"|semfalhas?|emoperacao|sobrevivente|suspens[oa]|nessunguasto|inservizio|sospes[oa]"
    r"|geenstoring|nietgefaald|inbedrijf"
)
# A disc or a shaft can fail by run-out, though in a fatigue test it is a survivor.
_RAN_OUT = re.compile(r"r[au]nouts?|ro")
_MAY_BE_SURVIVOR = re.compile(
    r".*(censor|censur|zensier|surviv|unfailed|nofail|notfail|nonfail|suspended|stillin).*"
    r"|s|c|rc|susp|pm|prevent(at)?ive.*|planned.*|scheduled.*|overhaul(ed)?|removed|replaced"
    r"|(test|study|trial)?(end(ed)?|stop(ped)?|terminated|completed?)|endof(test|study|trial|obs.*)"
    r"|eot|withdrawn|retired|sold|lost(tofollowup)?|discontinued|truncated|ongoing|installed"
    r"|good|fine|healthy|normal|pass(ed)?|okay|serviceable|function(al|ing)|live|false|nil|nothing"
    r"|nff|no(fault|defect|damage|problem|issue|mode)s?(found)?|notapplicable"
    r"|io|inordnung|keine?r?|nein|lauft(noch)?|aucune?|non|ningun[oa]?|nenhuma?|nessuno?|geen"
    r"|funcionando|funzionante|operativ[oa]|vivo|vivant|preventi(f|v[oa]?|ef)|vorbeugend"
)
_RARE = 0.005


def _letters(label: Any) -> str:
    return re.sub(r"[\W_]+", "", unaccented(label))


def means_survival(label: Any) -> bool:
    return fold(label) in SURVIVED - {"s"} | {"0"} or bool(_SURVIVOR.fullmatch(_letters(label)))


def says_run_out(label: Any) -> bool:
    return bool(_RAN_OUT.fullmatch(_letters(label)))


def may_mean_survival(label: Any) -> bool:
    return says_run_out(label) or bool(_MAY_BE_SURVIVOR.fullmatch(_letters(label)))


def ends_like_survivors(ends: Array, count: Array, is_own: Array) -> bool:
    """Whether some failures end together, as a test's survivors do, while the rest are spread."""
    own, others = ends[is_own], ends[~is_own]
    size, rest = count[is_own].sum(), count[~is_own].sum()
    if size < 2 or not rest:
        return False
    if own.min() == ends.max():
        # Coarse ages put other failures there too.
        share = (count[~is_own][others == own[0]].sum() + 1) / (rest + 2)
        return bool(share**size < _RARE and (share < 0.5 or size > rest))
    is_heaped = size >= 5 and 4 * len(np.unique(own)) <= size
    return bool(is_heaped and rest >= 5 and len(np.unique(others)) >= 0.8 * rest)
