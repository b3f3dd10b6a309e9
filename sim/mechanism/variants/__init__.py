"""Every way to sell that is built in, a small file each. Each is found by its name."""
