"""The structure of photo files, read in plain Python: what a decoder must be told, and what it would hide."""
