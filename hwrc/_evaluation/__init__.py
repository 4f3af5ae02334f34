"""Reading labelled samples, and measuring the errors."""
