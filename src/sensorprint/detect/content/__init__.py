"""Shared content is not stolen noise: recognise copies, edited copies and frames of one burst.

A forger plants residuals only. So the sign of shared content is the *denoised* scene of an enrolled photo
turning up in another.
"""
