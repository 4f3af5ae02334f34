"""The archive file: what was read of many scans, its search, and its corrections."""
