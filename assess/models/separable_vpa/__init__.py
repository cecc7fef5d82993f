"""The separable VPA: a separable window joined to a backward VPA, with eggs and fecundity."""
