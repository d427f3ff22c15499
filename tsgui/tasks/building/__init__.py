"""What several tasks use to build their datasets."""
