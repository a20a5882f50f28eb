"""Attribution, the triangle test and the verdict, on arrays."""
