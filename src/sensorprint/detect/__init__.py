"""Was the fingerprint planted? The published triangle test, the echo test, and the rule of the verdict."""
