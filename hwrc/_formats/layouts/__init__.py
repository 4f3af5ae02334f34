"""ALTO and PAGE, read and written. model.py has what they share, and files.py opens either."""
