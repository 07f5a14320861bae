"""The steps that all jobs share: prepare, threshold, clean, label and measure."""
