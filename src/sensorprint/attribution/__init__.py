"""Whose camera took a photo: the scores, and the search for where the photo lies on the sensor."""
