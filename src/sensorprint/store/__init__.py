"""The bytes of a camera: its index and arrays, in a folder or in memory. Nothing here knows their meaning."""
