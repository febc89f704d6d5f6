"""Classifiers, and saving and loading them."""
