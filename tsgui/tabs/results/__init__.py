"""The pages of the Evaluate tab."""
