"""Exhibits as they arrive in a case, against real cameras: what is found, what is not, and at what cost."""
