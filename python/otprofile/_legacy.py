"""The private names in the pickles of the first release. They must load for good."""

import sys

from ._base.deferring import deferred

_HOMES = {
    "Certificate": "._solve.certify",
    "DualScore": "._detection.scores.single",
    "Evidence": "._detection.decision.evidence",
    "Features": "._detection.scores.scaling",
    "LemmaReport": "._solve.lemma",
}

__getattr__, __dir__ = deferred(globals(), _HOMES)

for _name in ("_certify", "_lemma", "_novelty", "_detection.evidence", "_detection.features"):
    sys.modules[f"otprofile.{_name}"] = sys.modules[__name__]
