"""The step rule and the stopping rule of SA on a day."""
