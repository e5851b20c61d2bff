"""Each analysis's section of the report: a module of its name, with `section(tables, positions)`."""
