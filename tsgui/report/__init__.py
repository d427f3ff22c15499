"""A session's report as a document, and its renderers. No window is needed."""
