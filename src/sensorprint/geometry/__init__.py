"""Regions of the sensor, and where a photo lies on it."""
