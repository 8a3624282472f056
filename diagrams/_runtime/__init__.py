"""The compiled model, its kernels, and the runs that are made with them."""
