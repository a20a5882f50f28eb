"""Sorting unlabelled photos by sensor. `docs/grouping.md` has the method."""
