"""Measurements for the manual. Run them on an otherwise idle machine."""
