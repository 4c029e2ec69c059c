"""What a study finds, and the folders that keep it."""
