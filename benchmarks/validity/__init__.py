"""Does every verdict fit its evidence? `make validity` runs these studies."""
