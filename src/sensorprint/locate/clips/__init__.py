"""Where a clip lies on the sensor: all its frames alike, or each where a stabiliser put it."""
