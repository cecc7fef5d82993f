"""From draws to a catch: reference points, projection, the OFL, and the ABC by a rule."""

from assess.advice.advising import Advice, advise
from assess.advice.policy import Policy

__all__ = ["Advice", "Policy", "advise"]
