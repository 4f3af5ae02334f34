"""Generates lines and pages with exact labels."""
