"""Where pages go: a stream or single files, a folder that mirrors the scans, or an archive."""
