"""Training the line finder, on patches of pages."""
