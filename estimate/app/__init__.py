"""The browser app. It turns clicks into options of the public functions, and shows parts of the report."""
