"""From input paths to masks and reports on disk."""
