"""What is kept: the session store, and readers for the files that labs have."""
