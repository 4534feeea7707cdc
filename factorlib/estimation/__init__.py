"""Estimating factors and loadings (Part III)."""
