"""Charts and documents, made without a window."""
