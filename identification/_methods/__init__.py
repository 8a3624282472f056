"""The built-in methods. They register by entry points, as those of any package do."""
