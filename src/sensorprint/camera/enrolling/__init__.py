"""From photos in their roles to a camera, doing only the work that is new."""
