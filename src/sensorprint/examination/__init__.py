"""Questioned photos against a camera or a fingerprint. `steps.py` has the steps in their order."""
