"""`segtool count`: from images to tables of objects. `driver.py` has its steps in order."""
