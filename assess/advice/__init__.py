"""From draws to a catch: reference points, projection, the OFL, and the ABC by a rule."""

from assess.advice.advising import Advice, advise

__all__ = ["Advice", "advise"]
