"""The sentences that results carry: reasons, limits, warnings and notes. Nothing here computes."""
