"""What a hydropower plant is, and how it moves."""
