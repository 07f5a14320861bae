"""The steps of the methods that take more than a few lines to join their kernels."""
