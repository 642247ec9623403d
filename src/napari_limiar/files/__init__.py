"""Reading and writing images, masks, recipes and tables, one at a time or in batches."""
