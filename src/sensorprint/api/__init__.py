"""A module for each public call, and their results. `sensorprint` itself offers the names."""
