"""What the tests are given, and what they give: photos reduced to a few planes and numbers, and findings."""
