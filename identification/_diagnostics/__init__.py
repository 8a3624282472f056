"""How far to trust a fit: its intervals, its warnings and the plots of its residuals."""
