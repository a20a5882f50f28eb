"""Making a camera from photos, or bringing one up to date. `steps.py` has the steps in their order."""
