"""What `benchmarks/holes.py` needs of the JPEG decoder."""
