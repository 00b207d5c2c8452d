"""Beyond the paper: forecasts, finite keys and keys between pairs."""
