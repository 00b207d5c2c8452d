"""What every layer uses: errors, times, settings, output, and the readers of text and tables."""
