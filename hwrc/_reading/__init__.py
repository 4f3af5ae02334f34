"""From a source to a page of text."""
