"""What each instrument or program means by the layout of its files, one module for each."""
