"""What every part runs on: argument checks, extras, threads, timers and arrays on any device."""
