"""The Evaluate tab and its pages."""
