"""Removes noise from images and histograms."""
