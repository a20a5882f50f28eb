"""The echo test, which decides. docs/method.md derives it, and numbers the equations that are cited here.

An *echo* is the product of the questioned photo's noise score with an enrolled photo's trace. A genuine
photo's echoes come from the fingerprint alone, so the *controls* predict those of the public photos. A stolen
photo's echo is louder than predicted.
"""
