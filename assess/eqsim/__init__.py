"""ICES's reference points by long stochastic simulation: the method EqSim."""
