"""Where a photo lies on a sensor. It knows nothing of verdicts."""
