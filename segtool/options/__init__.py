"""The declarations of the options, and the `Config` that holds their values."""
