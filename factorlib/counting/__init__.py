"""Counting factors (Part II)."""
