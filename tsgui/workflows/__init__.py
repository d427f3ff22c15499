"""What the window and the command line both do: joins science, drivers and sessions."""
