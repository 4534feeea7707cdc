"""The spectrum of noise (Part I)."""
