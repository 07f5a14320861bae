"""The counter, which is `count`'s own network: its inputs, its layers and its weights."""
