"""Dialogs that the tabs and the menus open."""
