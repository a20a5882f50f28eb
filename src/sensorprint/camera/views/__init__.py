"""Photos that were cropped, resized or mirrored, examined against the camera's photos edited alike."""
