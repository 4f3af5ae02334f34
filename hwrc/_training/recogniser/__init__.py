"""Training the recogniser, on crops of lines and words."""
