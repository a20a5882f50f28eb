"""The one way to build a camera and to examine photos against it, whether it is on disk or in memory."""
