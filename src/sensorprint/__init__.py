"""Camera fingerprint (PRNU) attribution, and the triangle test that exposes a planted fingerprint."""
