"""The private names in the pickles of the first release. They must load for good."""

import sys

from ._detection.decision.evidence import Evidence
from ._detection.scores.scaling import Features
from ._detection.scores.single import DualScore
from ._solve.certify import Certificate
from ._solve.lemma import LemmaReport

__all__ = ["Certificate", "DualScore", "Evidence", "Features", "LemmaReport"]

for _name in ("_certify", "_lemma", "_novelty", "_detection.evidence", "_detection.features"):
    sys.modules[f"otprofile.{_name}"] = sys.modules[__name__]
