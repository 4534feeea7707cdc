"""Panels: reading, checking and preparing them (Part IV)."""
