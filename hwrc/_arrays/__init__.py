"""Arrays on the host and on devices, checks of arguments, and threads."""
