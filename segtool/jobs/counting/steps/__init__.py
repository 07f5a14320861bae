"""The rules of `count`, over arrays. Fields and slides both use them."""
