"""Arrays to noise residuals, fingerprints and noise scores. The compiled loops are in `kernels/`."""
