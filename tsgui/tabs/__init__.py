"""The tabs and their dialogs: they show state and call workflows."""
