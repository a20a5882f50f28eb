"""What the public calls return: plain frozen values."""
