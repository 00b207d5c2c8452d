"""The package's version, in the lowest layer so that every file writer can record it."""

VERSION = "0.3.0"
