"""One kind of harvest rule a file. Each has `parse(name)`, which gives a `Rule`."""
