"""What is measured on video clips. docs/video.md has the figures."""
