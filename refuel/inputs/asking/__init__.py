"""Asking the user, where a file could mean two things."""
