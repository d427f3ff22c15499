"""The method itself, on arrays: no files, no instruments, no Qt."""
