"""How much was planted, where, and how strong the evidence is. docs/extent.md has the method.

The public photos give one estimate of the fingerprint, and the controls another. A genuine photo follows both
alike. A planted one follows the first more, since it carries that estimate's own noise.
"""
