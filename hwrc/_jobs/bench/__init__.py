"""Times the compressed route against decompressing, stage by stage."""
