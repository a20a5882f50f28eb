"""The simulator, the forger and the experiments."""
