"""The methods, one file each. `_options.methods` says how to add one."""
