"""Runs on other machines than this one, as far as this one can imitate them. Each is a target of `make`."""
