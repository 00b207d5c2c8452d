"""Where the repository is, for tests that read its docs, scripts and stored files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
