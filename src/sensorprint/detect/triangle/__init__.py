"""The triangle test as published. It is reported, and decides nothing."""
