"""False alarms and power of the verdict, measured and written up as one page."""
