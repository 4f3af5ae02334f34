"""The bundled model's training data: public collections, cut and cleaned, and generated lines."""
