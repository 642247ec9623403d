"""The formulas. Every module here is imported, so a declaration is all that a method needs."""
