"""From a profile to labels: features, calibration, cuts and results."""
