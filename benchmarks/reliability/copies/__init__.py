"""Photos as they circulate: cropped, resized, mirrored and recompressed. All go through the public calls."""
