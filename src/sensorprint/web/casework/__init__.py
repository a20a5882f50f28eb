"""The work on a case, apart from any request: its cameras, its exhibits and its jobs."""
