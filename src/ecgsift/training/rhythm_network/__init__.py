"""Training the network that gives a rhythm for each step, and a category for a short recording."""
