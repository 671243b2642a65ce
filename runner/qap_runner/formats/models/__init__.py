"""The data files of optimisation: TSPLIB, AMPL and MiniZinc."""
