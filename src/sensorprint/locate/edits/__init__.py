"""Where an edited picture may lie. Each kind of edit offers peaks, and `judging.py` decides on them."""
