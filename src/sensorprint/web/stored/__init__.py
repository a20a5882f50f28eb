"""What the workbench keeps of a case, and how that is read back."""
